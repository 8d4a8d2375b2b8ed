"""Go models and residue-level models, made into a system."""
