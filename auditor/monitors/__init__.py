"""A global type in, a monitor for each role out (`synthesis.Monitors`): what that role may do next.

`projection` is the paper's Algorithm 1 and gives `relative` types; `synthesis` is its Algorithm 2 and gives
`terms`. They share `decisions` (who chooses, and who must be told), `loops`, `shapes` (equality of terms)
and `views` (one walk for all roles at once, which keeps large protocols fast).
"""
