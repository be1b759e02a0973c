"""A protocol file in, a valid global type (`types.Protocol`) out, with a source position on every message.

`load` runs the two steps: `languages` parses text into `syntax`, and `lowering` turns that into `types`. So
the rest of auditor never knows which language was used. The other files serve both steps: `expressions`
(guards), `traversal`, `source` (file text), `limits`, `trampoline` (deep recursion), `collector` (pauses gc).
"""
