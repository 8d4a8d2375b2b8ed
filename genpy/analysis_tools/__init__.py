"""The converters and the analysis programs. Each is one module, which declares it as `TOOL`.

A module imports NumPy, and whatever loads it, inside its functions, so that -h and --check-syntax answer at once.
"""
