"""The state, the potential and its terms, and the choice of a vector path."""
