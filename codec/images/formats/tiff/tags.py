"""The tags that pdec looks at, and the entry of a .pdec file in which each one travels."""

import json
from typing import Any

from ...losses import lose
from ...tiff_directory import EXIF, REPEATED, Directory, Field

SUBFILE_TYPE, OLD_SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION = 254, 255, 256, 257, 258, 259
PHOTOMETRIC, DESCRIPTION, MAKE, STRIP_OFFSETS, ORIENTATION, SAMPLES = 262, 270, 271, 273, 274, 277
ROWS_PER_STRIP, STRIP_SIZES, X_RESOLUTION, Y_RESOLUTION, PLANAR = 278, 279, 282, 283, 284
RESOLUTION_UNIT, PAGE_NUMBER, SOFTWARE, PREDICTOR, COLOUR_MAP = 296, 297, 305, 317, 320
TILE_OFFSETS, TILE_SIZES, SUBDIRECTORIES, INK_SET, EXTRA_SAMPLES = 324, 325, 330, 332, 338
SAMPLE_FORMAT, OLD_JPEG, OLD_JPEG_SIZE, LUMA_WEIGHTS, BLACK_AND_WHITE = 339, 513, 514, 529, 532
XMP, DEPTH, IPTC, PHOTOSHOP, ICC = 700, 32997, 33723, 34377, 34675
MAKER_NOTE, USER_COMMENT, LEAF_RAW, DNG_VERSION = 37500, 37510, 34310, 50706
PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS = 33550, 33922, 34264, 34735
GDAL_METADATA, NODATA, RATIONAL_POLYNOMIALS = 42112, 42113, 50844
IMAGEJ_SIZES, IMAGEJ_DATA = 50838, 50839

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, OPACITY, INKS, YCBCR = range(7)
UNSPECIFIED, PREMULTIPLIED, STRAIGHT_ALPHA = 0, 1, 2
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
REDUCED, MASK = 1, 4
SEPARATE_PLANES = 2
CENTIMETRES_AN_INCH = 2.54

DESCRIPTIONS = (DESCRIPTION, DESCRIPTION + REPEATED)

DESCRIPTIVE = frozenset(
    {269, DESCRIPTION, MAKE, 272, SOFTWARE, 306, 315, 316, 18246, 33432, *range(40091, 40096)}
)
"""What other formats keep in EXIF: the document's name and description, the camera, software,
date, artist, computer, rating and copyright, and Windows's title and keywords."""

GEO = frozenset(
    {PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS, 34736, 34737}
    | {GDAL_METADATA, NODATA, RATIONAL_POLYNOMIALS}
)
IMAGEJ = frozenset({DESCRIPTION, IMAGEJ_SIZES, IMAGEJ_DATA})

STORAGE = frozenset(
    {*range(SUBFILE_TYPE, COMPRESSION + 1), PHOTOMETRIC, 263, 264, 265, 266, STRIP_OFFSETS}
    | {ORIENTATION, SAMPLES, ROWS_PER_STRIP, STRIP_SIZES, X_RESOLUTION, Y_RESOLUTION, PLANAR}
    | {288, 289, 292, 293, RESOLUTION_UNIT, PAGE_NUMBER, PREDICTOR, COLOUR_MAP, *range(322, 329)}
    | {SUBDIRECTORIES, INK_SET, 334, EXTRA_SAMPLES, SAMPLE_FORMAT, 347, *range(512, 522)}
    | {LUMA_WEIGHTS, 530, 531, BLACK_AND_WHITE, 32995, 32996, DEPTH, 32998, 50674}
)
"""They say how one file holds its samples. Reading uses them up, and writing makes its own."""

OWN_ENTRIES = STORAGE | GEO | {XMP, ICC, PHOTOSHOP, IMAGEJ_SIZES, IMAGEJ_DATA}
"""What neither the entry `tiff` nor EXIF may add to a page."""

SAMPLE_RANGES = frozenset({280, 281, 340, 341})
"""The least and greatest sample: wrong once the samples have been converted."""

WITH_OFFSETS = frozenset(
    {400, *range(33628, 33632), 33560, 34361, 34362, 34412, 50740, LEAF_RAW, DNG_VERSION}
)
"""They point into the file, or rule how it is read: MetaMorph's, Olympus's, Zeiss's, DNG's."""

WITHOUT_OFFSETS = frozenset({*SAMPLE_RANGES, 321, 336, IPTC})
"""The tags known to hold 32-bit numbers that are not offsets. IPTC is one, by an old mistake."""

OF_ANY_SIZE = frozenset({285, 286, 287, 301, 318, 319, IPTC, *SAMPLE_RANGES})
"""The tags of the entry `tiff` known to stay true of a reduced picture."""

_OFFSET_TYPES = (4, 13, 16, 18)
_MOVABLE_MAKER_NOTES = (b"Nikon\0\2", b"OLYMPUS\0", b"OM SYSTEM", b"FUJIFILM", b"Apple iOS")


def can_move(tag: int, value: Field) -> bool:
    """Whether a tag of no known meaning stays true in another file."""
    may_point = value.type in _OFFSET_TYPES and tag not in WITHOUT_OFFSETS
    return tag < REPEATED and tag not in WITH_OFFSETS and not may_point


def note_moved_maker_note(directory: Directory) -> None:
    """Most makers count offsets from the file's start, and keep it secret where they stand."""
    maker_note = directory.children.get(EXIF, Directory()).data(MAKER_NOTE)
    if maker_note and not maker_note.startswith(_MOVABLE_MAKER_NOTES):
        lose(
            "EXIF's maker note has moved between TIFF and another form: its bytes are the same, "
            "but offsets within it may no longer hold",
            strippable=True,
        )


def json_object(text: bytes) -> dict[str, Any]:
    """tifffile's descriptions are such. Empty for any other text."""
    try:
        return json.loads(text) if text.startswith(b"{") else {}
    except (ValueError, RecursionError):
        return {}
