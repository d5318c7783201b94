"""The paper's model: one mask, its pixels, and one PDE between them."""
