"""The rules of `network` a second time, over integer tables, for Numba.

The kernel replays a session and writes down where it came to a halt. `network.diagnosis` then words the
finding, once for each distinct halt. A session that needs the search goes back to the readable replay.
"""
