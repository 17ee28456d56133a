"""Finds quadrature witnesses for normal mean shifts. docs/digits.md describes the method."""
