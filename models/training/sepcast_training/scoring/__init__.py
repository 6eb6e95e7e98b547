"""Scores warnings, and chooses the levels that raise them."""
