"""`pdec compare`: pdec beside the standard codecs, on one self-contained page."""
