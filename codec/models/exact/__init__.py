"""The exact model: lossless, or within a stated error for every sample. It also codes alpha."""
