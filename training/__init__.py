"""Rebuilds the cascade's trained tables."""
