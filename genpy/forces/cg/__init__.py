"""The terms of coarse-grained models."""
