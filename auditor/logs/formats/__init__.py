"""One reader for each format. A reader yields records with named fields, and knows nothing of events."""
