"""`--carry`: the last run's open sessions go in as ordinary rows, and this run's come out into a file.

Before the logs are read, `loading` says which of their lines to read. It knows a log again by `fingerprint`
and `recognition`, and holds back a half-written last line by `waiting`.
Once they are read, `resuming` joins this run to the last: the logs' names, the times (`timeline`), the logs
that have `stopped`, and the rows of each partition (`merging`).
After checking, `open_sessions` picks the sessions that may go on, `open_keys` the keys that may still join,
and `saving` puts them into the `stored` format.
"""
