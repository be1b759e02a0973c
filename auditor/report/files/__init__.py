"""The files that an audit writes beside its report. Start-up needs them, so nothing here is slow to import.

`destinations` guards them, `signatures` tells an earlier audit's file from an input, `no_verdict` is
what they say while an audit runs or after it has failed, and `gauges` is the format of the metrics.
"""
