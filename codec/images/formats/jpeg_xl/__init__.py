"""JPEG XL, which is only read."""
