"""Ordinary image files, arrays and Pillow images, to and from a `Picture`."""
