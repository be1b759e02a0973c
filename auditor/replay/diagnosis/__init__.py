"""A `Standstill` in, the findings that no other finding causes out. Both replays use it, so they agree.

`first_cause` says why each role halted and words incomplete sessions, `root_causes` picks the roles at fault,
`violations` words a line that cannot be replayed, and `waiting` follows who waits for whom. `findings` lists
the kinds, and `wording` shares phrases.
"""
