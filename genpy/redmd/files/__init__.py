"""The files of RedMD."""
