"""Trains every product but the protons. A product's module has a function `train`."""
