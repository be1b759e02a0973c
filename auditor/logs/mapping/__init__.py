"""The TOML of `--map` goes in, and a checked `Mapping` comes out. Applying it is `conversion`'s job.

`load` reads the keys and words each mistake, `config` holds the result, and `patterns` and `time_formats` are
the small languages inside it. `characters` deals with those that cannot be seen.
`event_keys` reads `times` and `offset`, and `amounts` their values.
`toml_tables` knows the line of each key, for errors.
"""
