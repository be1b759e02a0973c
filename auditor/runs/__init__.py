"""One session's lines and an extended protocol in, a verdict out. Start at `judge`.

An extended protocol leaves open which run a session took, so it has no monitors. Each layer imports only
later ones: `judge`, `deadlines` and `diagnosis` (the finding), `search` (tries each way to take the lines,
whose order is in `role_logs`), and `semantics` (what is left of the protocol after a line).
"""
