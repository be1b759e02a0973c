"""Protocol text to global types, with source positions."""
