"""Repeats chapter 4 of Torres's thesis on GOES data."""
