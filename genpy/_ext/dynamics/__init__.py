"""Integrators, thermostats and barostats."""
