"""What every part of a simulation stands on: the ranks, the layout of atoms over them, and the hardware."""
