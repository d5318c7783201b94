"""The small networks that measure and remove noise. `python -m training.noise` makes them."""
