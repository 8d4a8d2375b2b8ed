"""Collective variables, restraints, walls and fields."""
