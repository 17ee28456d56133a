"""The search for discrete laws, on nodes that move with the statistic (docs/search.md)."""
