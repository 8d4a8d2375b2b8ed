"""The front end of atdyn, spdyn and cgdyn: from a deck to a recipe, and from a run to GENESIS's log and files."""
