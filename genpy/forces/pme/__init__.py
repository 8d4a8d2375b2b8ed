"""Particle-mesh Ewald (PME), in one process and over ranks."""
