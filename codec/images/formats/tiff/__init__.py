"""TIFF, with its dialects for maps and microscopes. Only reading needs tifffile."""
