"""Tables of events go in, and `Sessions` come out: compact rows by session, each participant's in its order.

No protocol is known here, so sessions can be formed before one is chosen or learned. `encoding` keeps the
wanted events as integer columns (`rows`), which wait in the `row_store`. `partition` and `spill` split them
by session when they exceed the memory `budget`, and `grouping` sorts each partition. `other_orders` gives the
orders that the logs leave open, and `input_files` says where each row came from.
"""
