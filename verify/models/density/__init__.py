"""The law of L where either law is a written density (docs/proof-densities.md)."""
