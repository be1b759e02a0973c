"""A session of a protocol with monitors in, its explanation out.

`retell` replays it. `history` gives the diagram and steps, `roles` where each role stood, and `choices` what
led it there.
"""
