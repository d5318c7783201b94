# Backpropagation through one of libpdec's networks, and on to what its stencil reads.

from libc.stdint cimport UINT64_MAX
from libc.string cimport memcpy, memset

from .library cimport (
    BLOCK, DEPTH, LANES, SEGMENTS, TAP_ACTIVITY, TAP_DIFFERENCE, TAP_MAGNITUDE, TAP_MARK,
    dense_layer, dense_rows, evaluation, layer_term, list_terms, return_companding, segment_starts,
    share_out_rows, site_batch, stencil_tap, trained_network,
)


cdef extern from "models/cascade/search/adjoints.h" nogil:
    void return_marks(short* marks, segment_starts starts, const short* gradients, short factor)
    void return_activity(short* magnitudes, segment_starts starts, Py_ssize_t stride, const short* gradients, short factor)
    void add_products(short* total, const short* gradients, const short* row)
    void add_flows(short* far, segment_starts starts, short* centre, const short* gradients, const short* row)
    void pass_gates(short* gradients, const short* gates, int rows)
    void learn_layer(const dense_layer* layer, short* source, short* gradients, float* learned)


cdef enum:
    MOST_TERMS = 2049  # of a layer of 64 x 64 weights, and one more
    ROWS_ROOM = 16448  # as in an `evaluation`


cdef struct Backtrace:
    dense_layer layers[3]  # the network's, transposed
    layer_term terms[3][MOST_TERMS]
    short* rows[4]  # the cost's gradient along each of the evaluation's rows
    short* gates[4]
    short room[2][ROWS_ROOM]
    float* learned  # NULL, or where training sums the gradient along the network's words


cdef inline void start_backtrace(
    Backtrace* back, const trained_network* network, int taps, float[::1] learned
) noexcept:
    """Gradients are carried back to the first `taps` inputs. `learned` is for the whole set."""
    cdef dense_layer* layer
    cdef int depth
    for depth in range(DEPTH):
        layer = &back.layers[depth]
        layer.inputs = network.layers[depth].outputs
        layer.outputs = network.layers[depth].inputs if depth else taps
        layer.folded = layer.rectified = 0
        layer.wanted = UINT64_MAX
        layer.weights, layer.terms = network.layers[depth].weights, back.terms[depth]
        list_terms(layer, 1, layer.inputs, NULL)
    share_out_rows(network, back.room[0], back.rows)
    share_out_rows(network, back.room[1], back.gates)
    back.learned = NULL if learned is None else &learned[network.first_word]


cdef inline void trace_back(evaluation* net, Backtrace* back) noexcept nogil:
    """From the gradient along the outputs, in `back.rows[DEPTH]`, to that along the inputs."""
    cdef const dense_layer* layers = net.network.layers
    cdef int depth
    for depth in range(DEPTH - 1, -1, -1):
        dense_rows(&back.layers[depth], back.rows[depth + 1], back.rows[depth], NULL)
        if depth:
            pass_gates(back.rows[depth], back.gates[depth], layers[depth].inputs)
    cdef float* learned = back.learned
    for depth in range(DEPTH if learned else 0):
        learn_layer(&layers[depth], net.rows[depth], back.rows[depth + 1], learned)
        learned += (layers[depth].inputs + 1) * layers[depth].outputs


cdef inline void clear_outputs(Backtrace* back) noexcept nogil:
    memset(back.rows[DEPTH], 0, 2 * LANES * back.layers[DEPTH - 1].inputs)


cdef inline void return_fluxes(
    evaluation* net, int plane, const short* gradients, int depth, Backtrace* back
) noexcept nogil:
    """Adds the gradient of a plane's fluxes along their inputs (`depth` 0) or outputs (DEPTH)."""
    cdef int index, side = depth > 0
    cdef short* const* pair
    for index in range(net.flux_counts[plane]):
        pair = net.flux_rows[plane] + 2 * index
        add_products(back.rows[depth] + (pair[side] - net.rows[depth]), gradients, pair[1 - side])


cdef inline void load_lanes(const site_batch* batch, const float* plane, float* row) noexcept nogil:
    """Lanes outside the picture are 0."""
    cdef int segment
    for segment in range(SEGMENTS):
        if batch.lanes[segment] == BLOCK:
            memcpy(row + segment * BLOCK, plane + batch.sites.at[segment], 4 * BLOCK)
        else:
            memset(row + segment * BLOCK, 0, 4 * BLOCK)
            memcpy(row + segment * BLOCK, plane + batch.sites.at[segment], 4 * batch.lanes[segment])


# The cost's gradient along what a batch reads, laid out alike, in 1/GRADIENT_UNIT.
cdef struct Gradients:
    short* state
    short* marks
    short* magnitudes


cdef inline Gradients gradients_of(level):
    cdef short[:, ::1] state = level.state_gradients, marks = level.mark_gradients
    cdef short[:, ::1] magnitudes = level.magnitude_gradients
    return Gradients(&state[0, 0], &marks[0, 0], &magnitudes[0, 0])


cdef inline void scatter(
    const site_batch* batch, const stencil_tap* taps, const evaluation* net, const Backtrace* back, short factor, Gradients into
) noexcept nogil:
    """The adjoint of `gather`: adds the inputs' gradients, times `factor` / 32768, to what they read.

    The parent's marks get none, as that gains nothing.
    """
    cdef Py_ssize_t index, offset, x, stride = batch.scale.grid.stride
    cdef segment_starts sites = batch.sites
    cdef short[64] passed, inverses
    cdef short[3][64] centres  # summed apart, as loads that straddle fresh stores are slow
    cdef const short* gradients
    cdef bint flows = False
    cdef stencil_tap tap
    for index in range(back.layers[0].outputs):
        tap, gradients = taps[index], back.rows[0] + index * LANES
        if tap.plane >= batch.scale.planes or not net.network.needed >> index & 1:
            continue
        offset = tap.plane * batch.scale.grid.size + tap.down * stride + tap.right
        if tap.kind == TAP_DIFFERENCE:
            if not flows:
                memset(centres, 0, sizeof(centres))
                for x in range(LANES):
                    inverses[x] = batch.inverses[x] >> 2 if batch.scale.steps.factors else 4096
                flows = True
            return_companding(net.rows[0] + index * LANES, gradients, 2 * factor - 1, passed)
            add_flows(into.state + offset, sites, centres[tap.plane], passed, inverses)
        elif tap.kind == TAP_MARK:
            return_marks(into.marks + offset, sites, gradients, factor)
        elif tap.kind == TAP_MAGNITUDE:
            return_marks(into.magnitudes + offset, sites, gradients, factor)
        elif tap.kind == TAP_ACTIVITY:
            return_activity(into.magnitudes + offset, sites, stride, gradients, factor)
    for index in range(batch.scale.planes if flows else 0):
        return_marks(into.state + index * batch.scale.grid.size, sites, centres[index], 32767)
