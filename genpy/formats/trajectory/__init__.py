"""Trajectories, read and written frame by frame."""
