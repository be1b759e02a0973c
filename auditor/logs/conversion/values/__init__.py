"""A column of text goes in, and its values come out, with the rows that could not be read.

Each file reads one kind: `times` (with `dates` and `zones`), `numerals`, `ids` and `inner_json`.
"""
