"""The converters and the analysis programs, one module each."""
