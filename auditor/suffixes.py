"""How the names of protocol files end. RelaMon's `.json` is left out, since logs end so too."""

SCRIBBLE_SUFFIXES = (".scr", ".nuscr")
PROTOCOL_SUFFIXES = (".gt", *SCRIBBLE_SUFFIXES)
