# Prolongation and its adjoint in real numbers: the search's linear model of the decoder.

from libc.string cimport memcpy, memset

from .floats cimport real
from .library cimport PAD, site_grid


cdef inline float _weigh(float a, float b, float c, float d, float e, float f) noexcept nogil:
    """The Lanczos taps."""
    return real(229) * c + real(69) * d - real(34) * b - real(17) * e + real(7) * a + real(2) * f


cdef inline float _lanczos(const float* at, Py_ssize_t toward) noexcept nogil:
    return _weigh(at[-2 * toward], at[-toward], at[0], at[toward], at[2 * toward], at[3 * toward])


cdef inline float _lanczos_back(const float* at, Py_ssize_t step) noexcept nogil:
    """The adjoint of `_lanczos`, for the coarse site over `at[0]` and `at[step]`."""
    return _weigh(
        at[-4 * step] + at[5 * step],
        at[-2 * step] + at[3 * step],
        at[0] + at[step],
        at[-step] + at[2 * step],
        at[-3 * step] + at[4 * step],
        at[-5 * step] + at[6 * step],
    )


cdef inline void fold_border(site_grid grid, float* plane) noexcept nogil:
    """The adjoint of filling the border, which it leaves at 0."""
    cdef float* first = plane + grid.origin - PAD
    cdef float* last = first + (grid.height - 1) * grid.stride
    cdef float* row
    cdef Py_ssize_t y, x
    for y in range(1, PAD + 1):
        for x in range(grid.stride):
            first[x] += first[x - y * grid.stride]
            last[x] += last[x + y * grid.stride]
    memset(plane, 0, 4 * PAD * grid.stride)
    memset(last + grid.stride, 0, 4 * PAD * grid.stride)
    for y in range(grid.height):
        row = plane + grid.origin + y * grid.stride
        for x in range(PAD):
            row[0] += row[-1 - x]
            row[grid.width - 1] += row[grid.width + x]
            row[-1 - x] = row[grid.width + x] = 0


cdef inline void restrict_plane(
    site_grid grid, const float* fine, float gain, site_grid parent, float* coarse, float* room
) noexcept nogil:
    """The adjoint of prolongation. The border of `fine` must be 0. `room` is a row and 32 more."""
    cdef float[256] chunk  # which cannot overlap the twelve rows, so the compiler vectorises
    cdef const float* r[12]
    cdef float* middle = <float*>memset(room, 0, 4 * (grid.width + 32)) + 16
    cdef float* row
    cdef float scale = gain / 65536
    cdef Py_ssize_t y, x, index, part, count
    memset(coarse, 0, 4 * parent.stride)
    memset(coarse + (parent.height + 2 * PAD - 1) * parent.stride, 0, 4 * parent.stride)
    for y in range(-3, parent.height + 3):
        for part in range((grid.width + 255) // 256):
            for index in range(12):
                # Rows beyond the border are read from it, where they are 0 as well.
                r[index] = fine + grid.origin + 256 * part
                r[index] += min(max(2 * y - 5 + index, -1), grid.height) * grid.stride
            count = min(256, grid.width - 256 * part)
            for x in range(count):
                chunk[x] = _weigh(
                    r[1][x] + r[10][x],
                    r[3][x] + r[8][x],
                    r[5][x] + r[6][x],
                    r[4][x] + r[7][x],
                    r[2][x] + r[9][x],
                    r[0][x] + r[11][x],
                )
            memcpy(middle + 256 * part, chunk, 4 * count)
        row = coarse + parent.origin + y * parent.stride
        row[-PAD] = row[parent.width + PAD - 1] = 0
        for x in range(-3, parent.width + 3):
            row[x] = scale * _lanczos_back(middle + 2 * x, 1)
    fold_border(parent, coarse)


cdef inline void prolong_row(
    site_grid parent, const float* coarse, Py_ssize_t y, float gain, float* room, float* row
) noexcept nogil:
    cdef Py_ssize_t index, x, toward = 1 if y & 1 else -1
    cdef const float* r[6]
    cdef float* middle = room + PAD
    cdef float scale = gain / 65536
    for index in range(6):
        r[index] = coarse + parent.origin
        r[index] += min(max((y >> 1) + (index - 2) * toward, 0), parent.height - 1) * parent.stride
    for x in range(parent.width):
        middle[x] = scale * _weigh(r[0][x], r[1][x], r[2][x], r[3][x], r[4][x], r[5][x])
    for x in range(3):
        middle[-1 - x], middle[parent.width + x] = middle[0], middle[parent.width - 1]
    for x in range(parent.width):
        row[2 * x], row[2 * x + 1] = _lanczos(middle + x, -1), _lanczos(middle + x, 1)
