"""One session's lines and an extended protocol in, a verdict out. Start at `judge`.

An extended protocol leaves open which run a session took, so it has no monitors. Each layer imports only
later ones: `judge`, `deadlines` and `diagnosis` (the finding), `search` (tries each way to take the lines),
`expansion` (which role moves next), `missing_lines`, `states` (takes one line), `role_logs` (their order),
`protocol_runs` (the protocol, ready for this, with its `deadline_starts`), and `semantics` (what is left of
it after a line).
"""
