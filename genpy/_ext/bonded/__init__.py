"""Bonded terms."""
