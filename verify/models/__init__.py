"""Laws, and the distribution of their likelihood ratio L: as floats and as enclosures."""
