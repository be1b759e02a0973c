"""A protocol in, the output of `auditor show` out: what it asks of each role, written or drawn.

For text and JSON, `notation` spells each step of a term, `layout` breaks it into lines, and `listing` joins
the sections. For Mermaid and DOT, `machines` builds states and arrows, and `drawing` writes them.

An extended protocol has no monitors. `views` cuts it down to each role's part, `blocks` writes those for
`listing`, and `block_machines` builds their states and arrows for `drawing`.
"""
