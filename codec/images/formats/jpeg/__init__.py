"""JPEG: its segments, their metadata, and what follows the first picture."""
