"""Stored cuts that nothing diffuses across, and sparse points between them."""
