"""The exact model as a lossy one: near values or colours are merged first."""
