"""The parts of `verify.table`: its spec, the work on one cell, and where that work runs."""
