"""The trained table sets: for each its design, and the numbers that fill it."""
