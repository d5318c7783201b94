# What the network is told about a sample's surroundings. Nearly all of it is measured by the size
# of the errors nearby, so that one network serves calm and busy places, and any range of values.
#
# Samples, predictions and errors are in 1/64 of a sample here.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport abs

from codec.entropy.bits cimport bit_length, fine_log2
from codec.entropy.mixer cimport clamp
from codec.models.exact.canvas cimport NE, NEIGHBOURS, N, W, locate_neighbours
from codec.models.exact.predicted.site cimport Site
from codec.models.exact.predicted.taps cimport REACH

cdef enum:
    POINT = 6
    ONE = 1 << POINT
    HALF = ONE // 2
    NEAR = 4  # W, N, NW, NE
    ERROR_FEATURES = 24
    SLOPE_FEATURES = 16  # differences of samples; after them come 8 logarithms and the like


# What is remembered of a coded sample.
cdef struct Record:
    int32_t error
    int32_t offset  # from the sample to where its value probably lay before it was rounded


# Moving means down a column; in a first row, the size is carried along it.
cdef struct Column:
    int32_t size  # of the error
    int32_t bias  # of the filter


cdef struct Memory:
    Record* records  # of this row, with margins like the samples'
    Record* earlier  # of the same row in the plane before
    Column* columns
    Py_ssize_t steps[NEIGHBOURS]


cdef inline void find_neighbours(Memory* memory, const Site* site) noexcept nogil:
    """In a first row, they are the samples to the left, twice over."""
    cdef int index
    locate_neighbours(memory.steps, site.stride)
    for index in range(NEIGHBOURS if site.first_row else 0):
        memory.steps[index] = -1 - index % REACH


cdef inline void _normalise(int32_t* values, int count, int32_t unit) noexcept nogil:
    """`unit` becomes 128."""
    cdef int shift = max(bit_length(unit) - 10, 0)
    cdef int32_t limit = 16 * (unit >> shift), factor = (1 << 23) // (unit >> shift)
    cdef Py_ssize_t index
    for index in range(count):
        values[index] = clamp(values[index] >> shift, -limit, limit) * factor >> 16


cdef inline int32_t _level(int64_t size) noexcept nogil:
    return fine_log2(size + 4)


cdef inline int32_t describe(
    const Memory* memory, const Site* site, Py_ssize_t x, int32_t prediction, int32_t* features
) noexcept nogil:
    """Sets the features, and returns the unit: how large an error is to be expected."""
    cdef const int32_t* here = site.rows[0] + x
    cdef const Record* record = memory.records + x
    cdef const Record* earlier = memory.earlier + x
    cdef const Column* column = memory.columns + x
    cdef int32_t* slopes = features + ERROR_FEATURES
    cdef int32_t* levels = slopes + SLOPE_FEATURES
    cdef int64_t near = 0, far = 0, wide = 0, steep = 0, before = 0
    cdef Py_ssize_t index, step, west = memory.steps[W], north = memory.steps[N]
    for index in range(NEIGHBOURS):
        step = memory.steps[index]
        features[index] = record[step].error
        slopes[index] = ONE * here[step] + record[step].offset - prediction
    for index in range(NEAR):
        near += abs(features[index])
        steep += abs(slopes[index])
    for index in range(NEAR, NEIGHBOURS):
        far += abs(features[index])
    for index in range(-3, 5):
        wide += column[index].size
    cdef int32_t unit = (4 * near + far + wide >> 5) + 4
    cdef int32_t level = fine_log2(unit)

    features[12] = 2 * column.bias
    features[13] = (prediction & ONE - 1) - HALF
    features[14] = 2 * abs(features[13])
    features[15] = (abs(features[0]) >> 1) + (abs(features[1]) >> 1) - unit
    features[16], features[17] = 2 * record[west].offset, 2 * record[north].offset
    features[18] = 2 * record[memory.steps[NE]].offset
    for index in range(5):
        features[19 + index] = 0
    slopes[12] = ONE * here[3 * west] - prediction
    slopes[13] = ONE * here[3 * north] - prediction
    slopes[14] = slopes[15] = levels[7] = 0
    if site.references:
        features[19], features[20] = earlier[west].error, earlier[north].error
        features[21], features[22] = earlier[1].error, earlier[site.stride].error
        features[23] = earlier.error
        for index in range(19, 23):
            before += abs(features[index])
        levels[7] = _level(before + 2 * <int64_t>abs(earlier.error) >> 3) - level
        slopes[14] = ONE * (site.rows[1][x] - site.rows[1][x - 1])
        slopes[15] = ONE * (site.rows[1][x] - site.rows[1][x + north])
    _normalise(features, ERROR_FEATURES, unit)
    _normalise(slopes, SLOPE_FEATURES, min(unit + (steep >> 1), 1 << 30))

    levels[0] = 256
    levels[1] = _level(near >> 2) - level
    levels[2] = _level(wide >> 3) - level
    levels[3] = _level(column.size) - level
    levels[4] = _level(steep >> 2) - level >> 1
    levels[5] = min(level, 2560) - 1536 >> 1
    levels[6] = 8 * <int64_t>prediction // (site.top + 1) - 256
    return unit


cdef inline void remember(
    Memory* memory, const Site* site, Py_ssize_t x, Record record, int32_t miss, int32_t unit
) noexcept nogil:
    """`miss` is the error of the filter alone."""
    cdef Column* column = memory.columns + x
    unit = min(unit, 1 << 27)
    memory.records[x] = record
    column.size = (column - site.first_row).size
    column.size += abs(record.error) - column.size >> 3
    column.bias += clamp(miss, -2 * unit, 2 * unit) - column.bias + 16 >> 5
