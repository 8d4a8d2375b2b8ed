"""Rigid bonds and rigid water."""
