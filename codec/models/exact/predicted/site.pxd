# What the tile's loop tells a coder about the row at hand.

from libc.stdint cimport int32_t, uint8_t

cdef enum:
    SPAN = 16  # samples of a row that are prepared, or skipped, together


cdef struct Site:
    int32_t* rows[3]  # this row, in this plane and in the two before; all have margins
    Py_ssize_t width
    Py_ssize_t stride
    int references  # how many of those earlier planes exist
    int channel
    bint first_row
    int32_t top
    const uint8_t* holes  # NULL if there are none
    const int32_t* truth  # when writing
