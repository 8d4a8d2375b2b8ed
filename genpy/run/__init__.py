"""A simulation and the driver that runs it. Nothing here knows a control file."""
