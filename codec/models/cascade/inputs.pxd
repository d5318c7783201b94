# Fills a network's inputs from its stencil's taps, and hands slopes back along them.

from libc.string cimport memcpy, memset

from .layout cimport BLOCK, PAD, TILE_ROWS, Grid, grid_of
from .network cimport DEPTH, LANES, WIDEST, Backtrace, Evaluation


cdef extern from "models/cascade/arithmetic/rows.h" nogil:
    enum: SEGMENTS

    ctypedef struct Places:
        Py_ssize_t at[4]

    void compand_differences(const int* to, const int* origin, Places places, const short* inverses, short* row)
    void copy_marks(const short* marks, Places places, short* row)
    void copy_magnitudes(const short* marks, Places places, short* row)
    void sum_activity(const short* marks, Places places, Py_ssize_t stride, short* row)
    void double_lanes(short* row)
    void sum_products(short** rows, int count, int* sums)
    void return_companding(const short* row, const short* slopes, short factor, short* passed)
    void return_marks(short* marks, Places places, const short* slopes, short factor)
    void return_activity(short* magnitudes, Places places, Py_ssize_t stride, const short* slopes, short factor)
    void add_products(short* total, const short* slopes, const short* row)
    void add_flows(short* far, Places places, short* centre, const short* slopes, const short* row)


cdef enum Kind:
    DIFFERENCE, MARK, MAGNITUDE, ACTIVITY, PARENT, CONSTANT, FACTOR


cdef struct Tap:
    int kind, plane, down, right


# The sites that a network works on at once: up to SEGMENTS rows of blocks' width, anywhere.
cdef struct Batch:
    Grid grid, parent
    Py_ssize_t channels, plane_size, marks_size, parent_size
    const int* state  # these three point to the start of plane 0
    const short* marks
    const short* parent_marks
    Py_ssize_t marks_start  # the site of the other planes at which those of `marks` begin
    const short* step_factors  # a scale's `LocalSteps`; NULL without a step map
    const short* step_inverses
    Py_ssize_t step_stride
    int step_shift

    int segments
    int lanes[4]  # of each segment, those inside the picture
    Places sites, parents
    short factors[64]  # of the lanes' own steps
    short inverses[64]


cdef inline void start_batches(
    Batch* batch, shape, const int[:, ::1] state, const short[:, ::1] marks, const short[:, ::1] parent_marks, local
):
    """The caller keeps the arrays alive."""
    cdef const short[:, ::1] factors, inverses
    cdef int lane
    memset(batch, 0, sizeof(Batch))
    batch.grid, batch.parent = grid_of(shape), grid_of(shape.coarser())
    batch.channels, batch.plane_size = state.shape[0], state.shape[1]
    batch.marks_size, batch.parent_size = marks.shape[1], parent_marks.shape[1]
    batch.state, batch.marks, batch.parent_marks = &state[0, 0], &marks[0, 0], &parent_marks[0, 0]
    for lane in range(LANES):
        batch.factors[lane] = 256
    if local is not None:
        factors, inverses = local.factors, local.inverses
        batch.step_factors, batch.step_inverses = &factors[0, PAD], &inverses[0, PAD]
        batch.step_stride, batch.step_shift = factors.shape[1], local.row_shift


cdef inline void add_segment(Batch* batch, Py_ssize_t y, Py_ssize_t left) noexcept nogil:
    cdef int segment = batch.segments
    cdef Py_ssize_t place = (y >> batch.step_shift) * batch.step_stride + left
    batch.segments += 1
    batch.lanes[segment] = min(BLOCK, batch.grid.width - left)
    batch.sites.at[segment] = batch.grid.origin + y * batch.grid.stride + left
    batch.parents.at[segment] = batch.parent.origin + (y >> 1) * batch.parent.stride + (left >> 1)
    if batch.step_factors:
        memcpy(batch.factors + segment * BLOCK, batch.step_factors + place, 2 * BLOCK)
        memcpy(batch.inverses + segment * BLOCK, batch.step_inverses + place, 2 * BLOCK)


cdef inline void fill_batch(Batch* batch) noexcept nogil:
    """Segments that are left over repeat the first, and have no lanes."""
    cdef int segment
    for segment in range(batch.segments, SEGMENTS):
        batch.lanes[segment] = 0
        batch.sites.at[segment], batch.parents.at[segment] = batch.sites.at[0], batch.parents.at[0]


cdef inline void take_tile(Batch* batch, Py_ssize_t top, Py_ssize_t left) noexcept nogil:
    cdef Py_ssize_t y
    batch.segments = 0
    for y in range(top, min(top + TILE_ROWS, batch.grid.height)):
        add_segment(batch, y, left)
    fill_batch(batch)


cdef inline void load_lanes(const Batch* batch, const float* plane, float* row) noexcept nogil:
    """Lanes outside the picture are 0."""
    cdef int segment
    for segment in range(SEGMENTS):
        if batch.lanes[segment] == BLOCK:
            memcpy(row + segment * BLOCK, plane + batch.sites.at[segment], 4 * BLOCK)
        else:
            memset(row + segment * BLOCK, 0, 4 * BLOCK)
            memcpy(row + segment * BLOCK, plane + batch.sites.at[segment], 4 * batch.lanes[segment])


cdef inline void store_lanes(const Batch* batch, const void* row, size_t size, void* plane) noexcept nogil:
    """For numbers of `size` bytes."""
    cdef int segment
    cdef char* target
    for segment in range(SEGMENTS):
        target = <char*>plane + size * batch.sites.at[segment]
        if batch.lanes[segment] == BLOCK:
            memcpy(target, <const char*>row + size * segment * BLOCK, size * BLOCK)
        else:
            memcpy(target, <const char*>row + size * segment * BLOCK, size * batch.lanes[segment])


cdef inline void gather(Batch* batch, const Tap* taps, Evaluation* net) noexcept nogil:
    cdef Py_ssize_t index, x, offset, stride = batch.grid.stride
    cdef Places sites = batch.sites, own
    cdef const short* inverses = NULL
    cdef const int* centre
    cdef const short* marks
    cdef short* row
    cdef Tap tap
    if batch.step_factors:
        inverses = batch.inverses
    for index in range(SEGMENTS):
        own.at[index] = sites.at[index] - batch.marks_start
    for index in range(net.layers[0].inputs):
        tap, row = taps[index], net.rows[0] + index * LANES
        if tap.plane >= batch.channels or not net.needed >> index & 1:
            continue
        offset = tap.down * stride + tap.right
        marks = batch.marks + tap.plane * batch.marks_size + offset
        if tap.kind == DIFFERENCE:
            centre = batch.state + tap.plane * batch.plane_size
            compand_differences(centre + offset, centre, sites, inverses, row)
        elif tap.kind == MARK:
            copy_marks(marks, own, row)
        elif tap.kind == MAGNITUDE:
            copy_magnitudes(marks, own, row)
        elif tap.kind == ACTIVITY:
            sum_activity(marks, own, stride, row)
        elif tap.kind == PARENT:
            marks = batch.parent_marks + tap.plane * batch.parent_size
            marks += tap.down * batch.parent.stride + tap.right
            sum_activity(marks, batch.parents, batch.parent.stride, row)
            double_lanes(row)
        elif tap.kind == CONSTANT:
            for x in range(LANES):
                row[x] = 256 * tap.right
        elif batch.step_factors:
            memcpy(row, batch.factors, 2 * LANES)


# The cost's slope along what a batch reads, laid out alike, in 1/SLOPE_UNIT.
cdef struct Slopes:
    short* state
    short* marks
    short* magnitudes


cdef inline Slopes slopes_of(level):
    cdef short[:, ::1] state = level.state_slopes, marks = level.mark_slopes
    cdef short[:, ::1] magnitudes = level.magnitude_slopes
    return Slopes(&state[0, 0], &marks[0, 0], &magnitudes[0, 0])


cdef inline void scatter(
    const Batch* batch, const Tap* taps, const Evaluation* net, const Backtrace* back, short factor, Slopes into
) noexcept nogil:
    """The adjoint of `gather`: adds the inputs' slopes, times `factor` / 32768, to what they read.

    The parent's marks get none, as that gains nothing.
    """
    cdef Py_ssize_t index, offset, x, stride = batch.grid.stride
    cdef Places sites = batch.sites
    cdef short[LANES] passed, inverses
    cdef short[3][LANES] centres  # summed apart, as loads that straddle fresh stores are slow
    cdef const short* slopes
    cdef bint flows = False
    cdef Tap tap
    for index in range(back.layers[0].outputs):
        tap, slopes = taps[index], back.rows[0] + index * LANES
        if tap.plane >= batch.channels or not net.needed >> index & 1:
            continue
        offset = tap.plane * batch.plane_size + tap.down * stride + tap.right
        if tap.kind == DIFFERENCE:
            if not flows:
                memset(centres, 0, sizeof(centres))
                for x in range(LANES):
                    inverses[x] = batch.inverses[x] >> 2 if batch.step_factors else 4096
                flows = True
            return_companding(net.rows[0] + index * LANES, slopes, 2 * factor - 1, passed)
            add_flows(into.state + offset, sites, centres[tap.plane], passed, inverses)
        elif tap.kind == MARK:
            return_marks(into.marks + offset, sites, slopes, factor)
        elif tap.kind == MAGNITUDE:
            return_marks(into.magnitudes + offset, sites, slopes, factor)
        elif tap.kind == ACTIVITY:
            return_activity(into.magnitudes + offset, sites, stride, slopes, factor)
    for index in range(batch.channels if flows else 0):
        return_marks(into.state + index * batch.plane_size, sites, centres[index], 32767)


# For each plane, the two rows of each of its fluxes, as `sum_products` takes them.
cdef struct Products:
    int counts[3]
    short* rows[3][2 * WIDEST]


cdef inline void list_products(Products* products, const Evaluation* net, const int[:, ::1] fluxes):
    cdef Py_ssize_t index
    cdef int plane
    memset(products.counts, 0, sizeof(products.counts))
    for index in range(fluxes.shape[0]):
        plane = fluxes[index, 0]
        products.rows[plane][2 * products.counts[plane]] = net.rows[0] + fluxes[index, 1] * LANES
        products.rows[plane][2 * products.counts[plane] + 1] = net.rows[DEPTH] + fluxes[index, 2] * LANES
        products.counts[plane] += 1


cdef inline void return_products(
    const Products* products, int plane, const short* slopes, int depth, Evaluation* net, Backtrace* back
) noexcept nogil:
    """Adds the slopes of a plane's fluxes along their inputs (`depth` 0) or outputs (DEPTH)."""
    cdef int index, side = depth > 0
    cdef short* const* pair
    for index in range(products.counts[plane]):
        pair = products.rows[plane] + 2 * index
        add_products(back.rows[depth] + (pair[side] - net.rows[depth]), slopes, pair[1 - side])
