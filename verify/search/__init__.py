"""Finds witnesses, in floating point. Nothing here is trusted: the checker has the last word."""
