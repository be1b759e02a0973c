"""The `auditor` command: one module for each subcommand."""
