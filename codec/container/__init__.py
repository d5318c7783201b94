"""The .pdec file as bytes and as records. It knows nothing of pixels."""
