"""Lennard-Jones and Coulomb pairs."""
