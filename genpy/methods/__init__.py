"""Sampling methods that couple several simulations, such as replica exchange."""
