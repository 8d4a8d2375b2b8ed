"""Finds decks that come with reference output, runs them, and judges the results."""
