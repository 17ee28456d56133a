"""The truncated problem of order N: sections 5, 6 and 8 of the paper."""
