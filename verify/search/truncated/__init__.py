"""The search for the truncated problem, in floating point (docs/truncated.md)."""
