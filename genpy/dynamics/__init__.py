"""Molecular dynamics, constraints and minimisation."""
