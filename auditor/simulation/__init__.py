"""A protocol in, a folder of made-up logs out, for trials, tests and benchmarks.

Runs come from the protocol, never from the monitors or the search that will judge them. `walk` draws one,
with `threads`, `loops` and `values` (payloads), and `faults` breaks it. For an extended protocol, `graph`
gives it the shape of a global type, and `extended_walk` and `extended_faults` add what its forms need.
`variants` picks among these. `sessions` mixes correct and faulty runs, `timeline` gives them ids and times
within their `deadlines`, `tables` formats the rows, and `archive` writes the files.
"""
