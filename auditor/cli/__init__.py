"""Command-line arguments in, an exit status out. It only calls the stages, and `report` does the printing.

Each subcommand has a module of its name, imported only when it runs. `main` turns every failure into a
message and status 2. `inputs` has the options that `audit` and `explain` share, and `options` the rest.
"""
