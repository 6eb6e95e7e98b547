"""The four outlook models. Each module has a `train`."""
