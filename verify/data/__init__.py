"""Reading users' series, from files, streams and Python objects (docs/detect.md)."""
