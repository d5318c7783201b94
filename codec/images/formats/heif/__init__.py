"""AVIF and HEIC: two codings in one container."""
