"""Measures noise, and estimates the scene behind it."""
