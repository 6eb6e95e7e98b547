"""The shipped proton bundle: GOES's networks, with trees that read GOES and ACE."""
