# A three-layer integer network over rows of sites, and the way back through it.

from libc.stdint cimport UINT64_MAX, uint64_t
from libc.string cimport memset


cdef extern from "models/cascade/arithmetic/dense.h" nogil:
    enum: LANES

    ctypedef struct Layer:
        int inputs, outputs, folded, rectified
        uint64_t wanted, used

    ctypedef struct SiteLayer:
        pass

    void list_terms(Layer* layer, const short* weights, Py_ssize_t between_inputs, Py_ssize_t between_outputs, const short* biases)
    void dense_rows(const Layer* layer, const short* source, short* target, short* gates)
    void spread_terms(const Layer* layer, SiteLayer* site)
    void dense_site(const Layer* layer, const SiteLayer* site, const short* source, short* target)
    void pass_gates(short* slopes, const short* gates, int rows)
    void learn_layer(const Layer* layer, short* source, short* slopes, float* learned)


cdef enum:
    DEPTH = 3
    WIDEST = 64
    ROWS = 4096  # WIDEST * LANES


cdef struct Evaluation:
    Layer layers[DEPTH]
    uint64_t needed  # a bit for each input that a weight or a flux reads
    short* rows[DEPTH + 1]  # the inputs, then each layer's outputs
    short room[(DEPTH + 1) * ROWS + 32]


cdef struct Backtrace:
    Layer layers[DEPTH]
    short* gates[DEPTH - 1]
    short* rows[DEPTH + 1]  # the cost's slope along each of the evaluation's rows
    short room[2 * DEPTH * ROWS + 32]
    float* learned  # NULL, or where training sums the slope along each parameter


cdef inline short* _share_out(short* room, short** rows, const Layer* layers, int count):
    """Zeroed rows for what each layer takes in, and the last gives, on cache lines of their own."""
    cdef int depth, units
    room += (-<size_t>room & 63) // 2
    for depth in range(count):
        units = layers[depth].inputs if depth < DEPTH else layers[DEPTH - 1].outputs
        rows[depth] = <short*>memset(room, 0, 2 * units * LANES)
        room += units * LANES
    return room


cdef inline void start_evaluation(Evaluation* net, network):
    cdef const short[::1] parameters = network.parameters
    cdef const int[:, ::1] fluxes = network.shape.stencil.fluxes
    cdef const short* weights = &parameters[0] + parameters.shape[0]
    cdef Layer* layer
    cdef int depth, index
    net.needed = UINT64_MAX
    for depth in range(DEPTH - 1, -1, -1):
        layer = &net.layers[depth]
        layer.inputs, layer.outputs = network.shape.widths[depth], network.shape.widths[depth + 1]
        layer.folded = 0 if depth else network.shape.folded
        layer.rectified = 0 if depth == DEPTH - 1 else layer.outputs
        layer.wanted = net.needed
        weights -= (layer.inputs + 1) * layer.outputs
        list_terms(layer, weights, layer.outputs, 1, weights + layer.inputs * layer.outputs)
        net.needed = layer.used
    for index in range(fluxes.shape[0]):
        net.needed |= <uint64_t>1 << fluxes[index, 1]
    _share_out(net.room, net.rows, net.layers, DEPTH + 1)


cdef inline void start_backtrace(
    Backtrace* back, Evaluation* net, network, int taps, float[::1] learned
):
    """Slopes are carried back to the first `taps` inputs."""
    cdef const short[::1] parameters = network.parameters
    cdef const short* weights = &parameters[0]
    cdef Layer* layer
    cdef int depth
    for depth in range(DEPTH):
        layer = &back.layers[depth]
        layer.inputs = net.layers[depth].outputs
        layer.outputs = net.layers[depth].inputs if depth else taps
        layer.folded = layer.rectified = 0
        layer.wanted = UINT64_MAX
        list_terms(layer, weights, 1, layer.inputs, NULL)
        weights += (net.layers[depth].inputs + 1) * layer.inputs
    cdef short* rest = _share_out(back.room, back.rows, net.layers, DEPTH + 1)
    _share_out(rest, back.gates, net.layers + 1, DEPTH - 1)
    back.learned = NULL if learned is None else &learned[0]


cdef inline void evaluate(Evaluation* net, Backtrace* back) noexcept nogil:
    cdef int depth
    cdef short* gates
    for depth in range(DEPTH):
        gates = back.gates[depth] if back and depth < DEPTH - 1 else NULL
        dense_rows(&net.layers[depth], net.rows[depth], net.rows[depth + 1], gates)


cdef inline void trace_back(Evaluation* net, Backtrace* back) noexcept nogil:
    """From the slopes along the outputs, in `back.rows[DEPTH]`, to those along the inputs."""
    cdef int depth
    for depth in range(DEPTH - 1, -1, -1):
        dense_rows(&back.layers[depth], back.rows[depth + 1], back.rows[depth], NULL)
        if depth:
            pass_gates(back.rows[depth], back.gates[depth - 1], net.layers[depth].inputs)
    cdef float* learned = back.learned
    for depth in range(DEPTH if learned else 0):
        learn_layer(&net.layers[depth], net.rows[depth], back.rows[depth + 1], learned)
        learned += (net.layers[depth].inputs + 1) * net.layers[depth].outputs
