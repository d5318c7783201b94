"""Measures noise, and estimates the scene behind it. `bound/` keeps the noise instead."""
