"""Asks the processor what it can run."""

import cython
from cython.cimports.codec.machine.cpu import pdec_has_avx2


def has_avx2() -> cython.bint:
    return pdec_has_avx2()
