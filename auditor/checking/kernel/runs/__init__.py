"""Many sessions and an extended protocol in, those that plainly conform out. Start at `accepting`.

The compiled `walk` follows the search's likeliest moves through a `move_table`, which is filled from
`auditor.runs` as the sessions need it, so the rules are written only once. `run_checks` then checks payloads,
guards and deadlines along the run that it found. Any other session is left to the search in Python.
"""
