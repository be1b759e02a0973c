"""The code that Numba compiles, with a module for each module of `replay` that it mirrors.

In go a `Workspace` (always named `w`) and the logs as integer columns. Out come each session's status and, if
it halted, a snapshot. Nothing here allocates or touches a Python object, so threads replay side by side.
"""
