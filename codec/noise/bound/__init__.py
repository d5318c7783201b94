"""For `noise_error`: measures a sensor's noise, and rounds samples within a multiple of it."""
