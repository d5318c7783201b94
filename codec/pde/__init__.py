"""Solves the inpainting equations."""
