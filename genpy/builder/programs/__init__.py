"""The command lines of the coarse-grained model builder. NumPy is imported only once there is work."""
