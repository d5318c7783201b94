"""The arithmetic coders, their adaptive models, and zstandard. Knows no images."""
