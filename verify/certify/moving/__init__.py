"""Witnesses on nodes that move with the statistic, for discrete laws (docs/proof-moving.md)."""
