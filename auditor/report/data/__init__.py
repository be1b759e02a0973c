"""An audit in, formats for other programs out. Their fields are a public interface.

`audit_json` and `explain_json` are `--format json`, `findings` is the CSV or Parquet table of `--findings`,
`junit` is for CI servers, and `metrics` for Prometheus.
"""
