"""Runs from per-rank restart files."""
