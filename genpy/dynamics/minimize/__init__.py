"""Energy minimisation, and checks of the structure."""
