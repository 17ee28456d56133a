"""Floating-point tools that know no model. No verdict rests on them."""
