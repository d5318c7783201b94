"""FITS: one image or cube, with its header. Only reading needs astropy."""
