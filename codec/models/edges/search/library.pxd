# What the search's kernels use of libpdec/src/edges/, whose headers say what each thing is.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t

from codec.native.libpdec cimport pdec_context, pdec_status


cdef extern from "edges/tile.h" nogil:
    enum:
        MARGIN, ABOVE, LEFT, CUTS, FINEST, SIDE, PLACE_BITS, STIFFNESS, HEIGHT_LIMIT

    int bit_length(unsigned value)

    ctypedef struct tile_canvas:
        uint8_t* cells
        int height, width
        Py_ssize_t stride
    tile_canvas canvas_on(uint8_t* corner, int height, int width)

    ctypedef struct pyramid_node:
        int32_t parent, area, x, y, border, rate, xx, xy, yy
    ctypedef struct pyramid_link:
        int32_t first, second, width
        short across, down
    ctypedef struct node_pyramid:
        int height, width, top
        int32_t first_node[12]
        int32_t first_link[12]
        int32_t node_count
        pyramid_node* nodes
        pyramid_link* links
        int32_t* owners
    pdec_status pdec_build_pyramid(pdec_context* context, tile_canvas canvas, node_pyramid* pyramid)

    ctypedef struct node_plane:
        int32_t height, across, down
    void pdec_diffuse_planes(const node_pyramid* pyramid, int finest, const int32_t* sources, node_plane* planes, int64_t* scratch)
    int64_t step_of(const pyramid_node* node, int scale, int64_t step)
    int32_t from_centroid(int32_t place, int pixel)
    int32_t corner_height(const pyramid_node* node, node_plane plane)
    int32_t height_in_block(node_plane plane, int row, int column)

    ctypedef struct range_coder:
        pass
    void start_writing(range_coder* coder, uint8_t* room, Py_ssize_t size)
    Py_ssize_t finish_writing(range_coder* coder)

    ctypedef struct edges_header:
        int32_t low, span
        int fraction_bits
        int64_t step
    ctypedef struct edges_tile:
        edges_header header
        tile_canvas canvas
        uint8_t* floor
        int32_t* values
        int32_t* dots
        uint16_t* pixels
    pdec_status pdec_code_edges_tile(pdec_context* context, range_coder* coder, edges_tile* tile)


cdef inline tile_canvas canvas_of(uint8_t[:, ::1] cells) noexcept:
    """For an array that includes the margin."""
    return canvas_on(&cells[0, 0], cells.shape[0] - 2 * MARGIN, cells.shape[1] - 2 * MARGIN)
