"""The files of GENESIS."""
