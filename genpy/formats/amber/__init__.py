"""The files of AMBER."""
