# A three-layer integer network over rows of sites, and the way back through it.

from libc.string cimport memset


cdef extern from "models/cascade/dense.h" nogil:
    enum: LANES

    ctypedef struct Layer:
        const short* weights
        const short* biases
        int inputs, outputs, folded, rectified

    # `gates`, unless NULL, receives numbers whose sign is each activation's slope.
    void dense_rows(const Layer* layer, const short* source, short* target, short* gates, int lanes)
    void pass_gates(short* slopes, const short* gates, int count)
    void sum_products(short** rows, int count, int* sums)
    # For one site, whose inputs lie `spacing` apart.
    void dense_site(const Layer* layer, const short* source, Py_ssize_t spacing, short* target)


cdef enum:
    DEPTH = 3
    WIDEST = 48
    ROWS = 3072  # WIDEST * LANES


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
        layers[depth].folded = shape.folded if depth == 0 and not transposed else 0
        layers[depth].rectified = 0 if transposed or depth == DEPTH - 1 else layers[depth].outputs
        start = layers[depth].biases + layers[depth].outputs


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
            pass_gates(back.rows[depth], back.gates[depth - 1], net.layers[depth].inputs * LANES)
    if back.learned:
        _learn(net, back, lanes)


cdef inline void _learn(Evaluation* net, Backtrace* back, int lanes) noexcept nogil:
    cdef float* learned = back.learned
    cdef short* inputs
    cdef short* slopes
    cdef Py_ssize_t depth, row, output, x
    cdef int total
    for depth in range(DEPTH):
        for output in range(net.layers[depth].outputs):
            memset(back.rows[depth + 1] + output * LANES + lanes, 0, 2 * (LANES - lanes))
        for row in range(net.layers[depth].inputs + 1):
            inputs = net.rows[depth] + row * LANES
            for output in range(net.layers[depth].outputs):
                slopes = back.rows[depth + 1] + output * LANES
                total = 0
                if row < net.layers[depth].inputs:
                    for x in range(LANES):
                        total += inputs[x] * slopes[x]
                else:  # the bias, an input that is always 1
                    for x in range(LANES):
                        total += 256 * slopes[x]
                learned[output] += total
            learned += net.layers[depth].outputs
