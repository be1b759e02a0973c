"""One session's lines and the monitors in, a verdict with its first cause out. Start at `judge`.

This is the readable definition of a verdict, in plain Python, and the compiled kernel must agree with it.
Each layer imports only later ones: `search` (tries what the logs leave open), `diagnosis` (words the
finding), `engine` (replays lines), `semantics` (the paper's rules).
"""
