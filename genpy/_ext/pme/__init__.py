"""Particle-mesh Ewald (PME)."""
