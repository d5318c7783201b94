"""The default model: masks and values on every scale, joined by nonlinear diffusion."""
