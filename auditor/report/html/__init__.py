"""An audit and its examples in, the self-contained page of `--html` out, to be passed around.

`document` fills `templates/`, which hold the markup, style and script. `picture` lays out a sequence
diagram, and `listing` gives the protocol's text with the coverage of each branch.
"""
