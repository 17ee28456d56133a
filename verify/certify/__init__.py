"""The certificate format and its checker. docs/proof.md proves it sound.

Nothing here imports the search, and no float reaches a verdict.
"""
