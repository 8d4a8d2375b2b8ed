"""The `genpy` command."""
