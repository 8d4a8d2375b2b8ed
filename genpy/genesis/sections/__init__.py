"""The sections of a deck: the keywords of each, their rules, and the settings that they ask for."""
