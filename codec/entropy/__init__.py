"""The binary arithmetic coder and its adaptive models. Knows no images."""
