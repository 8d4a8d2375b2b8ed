"""Packing atoms into messages."""
