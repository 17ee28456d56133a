"""The search for a rare event that becomes rarer, which follows its front (docs/search.md)."""
