# A three-layer integer network over rows of sites, and the way back through it.

from libc.string cimport memset


cdef extern from "models/cascade/arithmetic/dense.h" nogil:
    enum: LANES

    ctypedef struct Layer:
        const short* weights
        const short* biases
        const short* paired
        int inputs, outputs, folded, rectified

    void dense_rows(const Layer* layer, const short* source, short* target, short* gates, int lanes)
    void dense_site(const Layer* layer, const short* source, short* target)
    void pass_gates(short* slopes, const short* gates, int rows, int lanes)
    void learn_layer(const Layer* layer, short* source, short* slopes, int lanes, float* learned)


cdef enum:
    DEPTH = 3
    WIDEST = 64
    ROWS = 4096  # WIDEST * LANES


cdef struct Evaluation:
    Layer layers[DEPTH]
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


cdef inline void _bind(Layer* layers, const short[::1] packed, shape, bint transposed):
    cdef const short* start = &packed[0]
    cdef int depth
    for depth in range(DEPTH):
        layers[depth].inputs = shape.widths[depth + transposed]
        layers[depth].outputs = shape.widths[depth + 1 - transposed]
        layers[depth].weights = start
        layers[depth].biases = start + layers[depth].inputs * layers[depth].outputs
        layers[depth].paired = layers[depth].biases + layers[depth].outputs
        layers[depth].folded = shape.folded if depth == 0 and not transposed else 0
        layers[depth].rectified = 0 if transposed or depth == DEPTH - 1 else layers[depth].outputs
        start = layers[depth].paired + layers[depth].inputs * layers[depth].outputs


cdef inline void start_evaluation(Evaluation* net, network):
    _bind(net.layers, network.packed, network.shape, False)
    _share_out(net.room, net.rows, net.layers, DEPTH + 1)


cdef inline void start_backtrace(Backtrace* back, Evaluation* net, network, float[::1] learned):
    _bind(back.layers, network.transposed, network.shape, True)
    cdef short* rest = _share_out(back.room, back.rows, net.layers, DEPTH + 1)
    _share_out(rest, back.gates, net.layers + 1, DEPTH - 1)
    back.learned = NULL if learned is None else &learned[0]


cdef inline void evaluate(Evaluation* net, Backtrace* back, int lanes) noexcept nogil:
    cdef int depth
    for depth in range(DEPTH):
        dense_rows(
            &net.layers[depth],
            net.rows[depth],
            net.rows[depth + 1],
            back.gates[depth] if back and depth < DEPTH - 1 else NULL,
            lanes,
        )


cdef inline void trace_back(Evaluation* net, Backtrace* back, int lanes) noexcept nogil:
    """From the slopes along the outputs, in `back.rows[DEPTH]`, to those along the inputs."""
    cdef int depth
    for depth in range(DEPTH - 1, -1, -1):
        dense_rows(&back.layers[depth], back.rows[depth + 1], back.rows[depth], NULL, lanes)
        if depth:
            pass_gates(back.rows[depth], back.gates[depth - 1], net.layers[depth].inputs, lanes)
    cdef float* learned = back.learned
    for depth in range(DEPTH if learned else 0):
        learn_layer(&net.layers[depth], net.rows[depth], back.rows[depth + 1], lanes, learned)
        learned += (net.layers[depth].inputs + 1) * net.layers[depth].outputs
