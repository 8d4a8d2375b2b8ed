"""GENESIS's control files: their syntax, their keywords and the checked deck."""
