"""A judged session and its clocks in, at most one `late` finding out. Start at `check`.

`spans` measures between two lines of one instance, since no other times are ever compared. `late_lines` finds
a line that came too late, and `missing_sends` one that never came.
"""
