"""Implicit solvents."""
