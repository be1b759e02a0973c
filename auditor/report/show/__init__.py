"""Monitors in, the output of `auditor show` out: what a protocol asks of each role, written or drawn.

For text and JSON, `notation` spells each step of a term, `layout` breaks it into lines, and `listing` joins
the sections. For Mermaid and DOT, `machines` builds states and arrows, and `drawing` writes them.
"""
