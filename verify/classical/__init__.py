"""CuSum and the Shiryaev-Roberts rules in floating point. docs/classical.md defines them."""
