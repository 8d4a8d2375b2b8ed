"""The log, in GENESIS's layout."""
