"""A density that the user writes down: `density:LO,HI:EXPR` (docs/proof-densities.md)."""
