"""Flat colours by the exact model, with the cascade showing through where there are photographs."""
