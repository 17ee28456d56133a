"""Finds the witnesses of kind `chords` and `automaton`, for any model (docs/search.md)."""
