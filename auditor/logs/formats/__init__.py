"""Blocks of lines go in, and records with named fields come out. A reader knows nothing of events.

`detect` picks the reader by the file's content, and `records` says what a reader is asked and gives. The
readers are `columnar` (Parquet and tables, with `typed_values`), `delimited` (with `csv_dialect`,
`later_headers` and `short_rows`), `json_*`, `logfmt`, `text`, `multiline` and `traces`.
`wrappers` knows what syslog, containers and journald put around a line.
"""
