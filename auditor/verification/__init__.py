"""A role's model (DOT) and the monitors in; out, whether every run satisfies the role, or a failing path.

An audit sees only the runs that happened, and this checks them all. `dot`, `labels` and `models` read a
`blackbox`. `relation` searches its states against `environment` (the monitor, with correct peers), and
`failures` words the result. `supported` and `assumptions` check that the paper covers protocol and model.
"""
