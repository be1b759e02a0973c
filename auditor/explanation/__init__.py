"""An audit's result in; out, why a session got its verdict, as data (`model`) that every report shares.

It is slow, so `explain` picks the few sessions to show and replays them. `history` gives the diagram
and steps, `roles` where each role stood, `choices` what led it there, `repair` the edit that would make it
conform, `channel_faults` what may have happened to a message in transit, and `places` the files and lines.
"""
