"""Reads the windows and labels that the binary writes, and finds the storms in them."""
