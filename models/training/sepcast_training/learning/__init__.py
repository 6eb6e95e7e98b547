"""Holds the training loop, and the layers and losses that the trainers share."""
