"""A protocol in, a folder of made-up logs out, for trials, tests and benchmarks.

Runs come from the global type, never from the monitors that will judge them. `walk` draws one, with `loops`
and `values` (payloads), and `faults` breaks it. `sessions` mixes correct and faulty runs, `timeline` gives
them times and ids, `tables` formats the rows, and `archive` writes the files.
"""
