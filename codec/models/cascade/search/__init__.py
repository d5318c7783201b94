"""What only the cascade's encoder needs."""
