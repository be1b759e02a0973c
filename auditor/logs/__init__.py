"""Log files to the event table."""
