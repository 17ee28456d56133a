"""Two public series with a known change. README.md gives their credit."""
