# What the search's kernels use of libpdec/src/cascade/, whose headers say what each thing is.

from libc.stdint cimport int64_t, uint64_t

from codec.native.libpdec cimport address_of, pdec_bytes, pdec_context, pdec_geometry, pdec_status


cdef extern from "cascade/batch.h" nogil:
    enum:
        MAX_PLANES, PAD, BLOCK, BLOCK_ROWS, LANES, SEGMENTS, TILE_ROWS
        UNIT, VALUE_LIMIT, STATE_LIMIT, KNEE, MARK_LIMIT
        DEPTH, FIRST_STEP, TAP_DIFFERENCE, TAP_MARK, TAP_MAGNITUDE, TAP_ACTIVITY

    ctypedef struct site_grid:
        Py_ssize_t height, width, stride, origin, size
    ctypedef struct row_range:
        Py_ssize_t top, bottom
    site_grid grid_with(Py_ssize_t height, Py_ssize_t width)
    Py_ssize_t blocks_across(site_grid grid)
    int clamp(int value, int limit)
    short compand(int value)
    void fill_border(site_grid grid, int* plane, row_range rows)

    ctypedef struct stencil_tap:
        int kind, plane, down, right
    ctypedef struct stencil_flux:
        Py_ssize_t input
    ctypedef struct network_stencil:
        int tap_count, own_flux_count
        const stencil_tap** taps
        stencil_flux* own_fluxes
    ctypedef struct layer_term:
        pass
    ctypedef struct dense_layer:
        int inputs, outputs, folded, rectified
        uint64_t wanted
        layer_term* terms
        const short* weights
    ctypedef struct trained_network:
        const network_stencil* stencil
        const dense_layer* layers
        uint64_t needed
        Py_ssize_t first_word
    ctypedef struct scale_tables:
        int network_count
        const trained_network* networks
    const trained_network* context_network(const scale_tables* tables, int plane)
    const stencil_tap* context_taps(const scale_tables* tables, int plane)
    void list_terms(dense_layer* layer, Py_ssize_t between_inputs, Py_ssize_t between_outputs, const short* biases)

    ctypedef struct evaluation:
        const trained_network* network
        short** rows
        int* flux_counts
        short* flux_rows[3][128]
    void dense_rows(const dense_layer* layer, const short* source, short* target, short* gates)
    void share_out_rows(const trained_network* network, short* room, short** rows)
    void start_evaluation(evaluation* net, const trained_network* network)
    void evaluate(evaluation* net, short** gates)
    void sum_fluxes(const evaluation* net, int plane, int* sums)

    ctypedef struct local_steps:
        short* factors
        short* inverses
        Py_ssize_t stride
        int row_shift
    ctypedef struct cascade_scale:
        site_grid grid, parent
        int planes
        const scale_tables* tables
        local_steps steps
        short* marks
        const short* parent_marks
        unsigned char* busy
    int block_points(const cascade_scale* scale, int plane, Py_ssize_t top, Py_ssize_t left, short faint)

    ctypedef struct segment_starts:
        Py_ssize_t* at
    ctypedef struct site_batch:
        cascade_scale scale
        int* lanes
        segment_starts sites
        short* factors
        short* inverses
    void start_batches(site_batch* batch, const cascade_scale* scale, const int* state)
    void take_tile(site_batch* batch, Py_ssize_t top, Py_ssize_t left)
    void store_lanes(const site_batch* batch, const void* row, size_t size, void* plane)
    void gather(const site_batch* batch, const stencil_tap* taps, evaluation* net)
    void return_companding(const short* row, const short* gradients, short factor, short* passed)


cdef extern from "cascade/values.h" nogil:
    enum:
        POINT_OUTPUT, SIGN_OUTPUT, FALL_OUTPUT, CENTRE_OUTPUT, LARGER_OUTPUT, COUNTED_SIZES

    ctypedef struct range_coder:
        pass
    void start_writing(range_coder* coder, unsigned char* room, Py_ssize_t size)
    Py_ssize_t finish_writing(range_coder* coder)


cdef extern from "cascade/cascade.h" nogil:
    ctypedef struct table_set:
        pass
    pdec_status pdec_load_tables(pdec_context* context, int number, const table_set** tables)
    pdec_status pdec_make_tables(pdec_context* context, const char** design, const short* words, size_t count, const table_set** tables)
    const scale_tables* tables_of_scale(const table_set* tables, int scale)

    ctypedef struct step_map:
        unsigned char* rungs
        Py_ssize_t rows, columns
    void pdec_code_step_map(range_coder* coder, step_map map)
    void pdec_spread_steps(step_map map, local_steps steps)

    ctypedef struct prolongation:
        site_grid grid
        int planes
        bint doubles
        int* trims
        const int* coarse
        int* fine
    ctypedef struct diffusion_step:
        const cascade_scale* scale
        const trained_network* network
        const int* state
        int* result
        short* conductances
    pdec_status prolong(pdec_context* context, const prolongation* work)
    pdec_status find_busy_blocks(pdec_context* context, const cascade_scale* scale)
    pdec_status diffuse(pdec_context* context, const diffusion_step* step)

    ctypedef struct pdec_cursor:
        pass
    ctypedef struct cascade_header:
        pass
    ctypedef struct cascade_strip:
        row_range rows
        pdec_bytes stream
        const short* values
        int64_t* block_counts
    ctypedef struct strip_list:
        cascade_strip* strips
        size_t count
    ctypedef struct cascade:
        int scale
        int* state
        short* marks
    pdec_cursor cursor_on(pdec_bytes data)
    pdec_status pdec_take_cascade_header(pdec_context* context, pdec_cursor* cursor, pdec_geometry geometry, bint extended, cascade_header* header)
    pdec_status pdec_open_cascade(pdec_context* context, cascade* picture, const cascade_header* header, const table_set* tables, int finest)
    pdec_status pdec_descend(pdec_context* context, cascade* picture, strip_list strips)
    pdec_status pdec_close_cascade(pdec_context* context, cascade* picture, void* levels)


ctypedef const table_set* table_set_pointer
ctypedef const char* text_pointer


cdef inline site_grid grid_of(grid) except *:
    return grid_with(grid.height, grid.width)


cdef inline const table_set* tables_of(tables) except NULL:
    return <const table_set*><size_t>tables.address


cdef inline local_steps steps_of(steps) except *:
    if steps is None:
        return local_steps(NULL, NULL, 0, 0)
    factors = steps.factors
    return local_steps(<short*>address_of(factors), <short*>address_of(steps.inverses), factors.shape[1], steps.row_shift)


cdef inline cascade_scale scale_of(level, parent) except *:
    """Of two of the search's levels, which keep alive what it points to."""
    cdef cascade_scale scale
    scale.grid, scale.parent = grid_of(level.grid), grid_of(parent.grid)
    scale.planes = len(level.marks)
    scale.tables = tables_of_scale(tables_of(level.tables), level.scale)
    scale.steps = steps_of(level.local)
    scale.marks, scale.parent_marks = <short*>address_of(level.marks), <short*>address_of(parent.marks)
    scale.busy = <unsigned char*>address_of(level.busy)
    return scale
