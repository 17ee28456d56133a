"""The laws of one observation: one module for each family, found through `registry`.

A family writes each formula once, over an `Arithmetic`, which runs it in floats, in balls or in
mpmath. So the families themselves import nothing heavy.
"""
