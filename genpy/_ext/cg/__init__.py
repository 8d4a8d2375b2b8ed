"""The neighbour lists and pair loops of coarse-grained systems."""
