"""A session of an extended protocol in, its explanation out.

`retell` searches for its run. `history` gives the diagram and steps, `unread` the messages that are still
owed a read, `roles` where each role stood, `decisions` which way each choice went, and `time_spent` where the
time of a missed deadline went.
"""
