"""Repeats of the papers that the models come from. Nothing here ships."""
