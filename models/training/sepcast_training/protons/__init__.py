"""Trains the proton networks, which forecast the next hours of flux and the chance of a storm."""
