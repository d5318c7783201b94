"""The cascade with an error bound: sparse points, diffusion, and a few corrections."""
