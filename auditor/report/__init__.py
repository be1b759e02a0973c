"""Results and explanations in, text and files out. Nothing here decides a verdict.

An audit goes to `terminal`, `html` and `data`, with sentences from `prose`; `files` guards the output files,
and `writing` fills them. `check`, `events`, `show` and `verify` print their commands. Shared are `console`
(errors, escaping), `words` (names, times), `folding` (diagrams), `json_fields`, `progress` and `warnings`.
"""
