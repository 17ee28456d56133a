"""Rules that run on observations, one at a time (docs/detect.md)."""
