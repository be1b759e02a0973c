"""Statements in, one global type out, so that later stages see no families, calls or blocks.

`expansion` resolves names through `scope` and expands families and `do` calls into `fragments`. `global_type`
links those into a graph, and `validation` rejects unguarded loops, unclear choices and unreadable guards.
An extended protocol stays as fragments, which `extended_validation` checks.
"""
