"""`Sessions` go in, and come out in the terms of the protocol, so that judging need not guess at names.

`bind` fills in missing peers and turns a family into its members. `members` finds those that each session
names, and `specification` is what the sessions are bound to.
"""
