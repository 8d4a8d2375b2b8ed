"""The models that GenForceField builds."""
