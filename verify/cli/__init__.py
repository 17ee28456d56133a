"""The `pollak` command: arguments in, text out.

Each command is a module with `SUMMARY`, `configure(parser)` and `run(arguments) -> exit status`.
It imports the mathematics inside `run`, so that `--help` and bad input are answered at once.
"""
