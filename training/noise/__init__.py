"""Trains the networks of `pdec.noise.trained`."""
