"""Arithmetic on blocks of trajectory frames."""
