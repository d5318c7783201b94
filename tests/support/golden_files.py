"""The files that pin the format down. They hold what no encoder writes any longer, too."""

import math

import numpy as np
from specimens import ROOT, chunks_of, header_of

GOLDEN = ROOT / "tests" / "golden"
FIRST_CHUNKS = {"CASC", "MASK", "EXCT", "ALPH", "meta"}
FILES = sorted(GOLDEN.glob("*.pdec"))
LARGE_FILES = sorted(GOLDEN.glob("large/*.pdec"))


def _pixel_count(path):
    return math.prod(header_of(path.read_bytes())[:2])


MUTATED = [path for path in FILES if _pixel_count(path) <= 140_000]
SMALL_AND_LATER = [
    path
    for path in FILES
    if _pixel_count(path) <= 7_000 and chunks_of(path.read_bytes()).keys() - FIRST_CHUNKS
]
"""For the slow reference decoder. The first release's models have tests of their own with it."""


def stored_pixels(path):
    with np.load(path.with_suffix(".npz")) as stored:
        return stored["pixels"]
