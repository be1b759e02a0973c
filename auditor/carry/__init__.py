"""`--carry`: the last run's open sessions go in as ordinary rows, and this run's come out into a file.

`loading` gives the rows and says, by `recognition`, which lines of the logs were audited before.
`open_sessions` picks the sessions that may go on, and `saving` stores them. `file`, `manifest` and `events` are
the stored format, which every later release must read.
"""
