"""L-BFGS in compiled code."""
