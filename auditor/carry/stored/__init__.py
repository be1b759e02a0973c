"""The carry file, which every later release must be able to read. A `state` goes in, and comes out again.

`file` opens and replaces it. It holds a `manifest`, the `events` of open sessions and the `links` of their
keys. `old_ids` brings the session ids of version 1 up to date.
"""
