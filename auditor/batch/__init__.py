"""Whole archives: many sessions at once, in columns."""
