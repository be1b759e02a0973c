"""A file's records and its mapping go in, and events come out, with the lines that were dropped.

`plan` decides which field fills each column, `rules` matches the mapping's patterns and conditions against
each line and applies the rule that fits, and `convert` checks the result.
`values` reads times, numbers and ids, and `links` keeps the lines that have keys. `file_order`
notices a newest-first export, and `warnings` and `unused_rules` help whoever writes a mapping.
`repeats` and `offsets` apply an event's `times` and `offset`.
`relevance` tells a broken event from another program's line.
`changes` finds the events that a file writes in another way than its first ones.
"""
