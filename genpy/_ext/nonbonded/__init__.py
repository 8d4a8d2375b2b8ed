"""The neighbour list and the pair loop of all-atom systems."""
