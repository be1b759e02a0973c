"""Monitors and one move in, the next state out: the paper's rules, which replay and `verify` share.

`lts` has the transitions, `threads` a role's parallel branches, and `steps` the record of a transition.
`payloads` and `guards` check values, and `session` defines log lines and what is assumed of them.
`coverage` lists a protocol's branches, and `first_lines` the lines that a role's log can begin with.
"""
