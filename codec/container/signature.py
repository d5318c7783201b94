"""How a .pdec file is recognised. Apart from the layout, so that asking costs no import."""

MAGIC = b"PDEC"
SUFFIX = ".pdec"
