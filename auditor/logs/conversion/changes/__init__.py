"""A second look at the lines that would be skipped, in case the log has changed how it writes its events.

`stray_events` does so for JSON, logfmt and CSV: `event_fields` picks the lines worth a look and judges them,
and `any_line` parses them. `text_layout` does so for plain text, with the help of `other_times` and
`other_layouts`. `hidden_events` looks inside records of several lines.
"""
