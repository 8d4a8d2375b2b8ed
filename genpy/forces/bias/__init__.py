"""Restraints, walls and fields."""
