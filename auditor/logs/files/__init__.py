"""Paths go in, and blocks of UTF-8 lines come out, so that no format deals with how a log was saved.

`discovery` lists the files and orders rotations, `content` decompresses and decodes, and `blocks` cuts whole
lines. For reports, `excerpts` fetches a line again and `shapes` groups lines that look alike.
"""
