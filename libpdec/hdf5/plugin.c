/* The HDF5 filter plugin, which only reads. See "As a filter of HDF5" in the specification.
 * It declares the little that it needs of HDF5's interface, which is the same since 1.8.11. */
#include <stdio.h>
#include <stdlib.h>

#include "libraries.h"
#include "pdec.h"

#ifdef _MSC_VER
#include <intrin.h>
#define CALLER _ReturnAddress()
#else
#define CALLER __builtin_return_address(0)
#endif

enum { FILTER_ID = 40772, PARAMETERS_VERSION = 1 };
enum { HEAD, FRAMES, HEIGHT, WIDTH, PARAMETERS_READ };
enum { H5PL_TYPE_FILTER = 0, H5Z_CLASS_T_VERS = 1, H5Z_FLAG_REVERSE = 0x100 };

typedef struct filter_class { /* H5Z_class2_t */
    int version, id;
    unsigned encoder_present, decoder_present;
    const char *name;
    pdec_function can_apply, set_local;
    size_t (*filter)(unsigned flags, size_t count, const unsigned parameters[], size_t size,
                     size_t *capacity, void **buffer);
} filter_class;

/* HDF5 frees what the filter allocates, and the other way round. */
typedef struct allocator {
    void *(*allocate)(size_t size, unsigned clear);
    int (*release)(void *memory);
} allocator;

static void *plain_allocate(size_t size, unsigned clear) {
    (void)clear;
    return malloc(size);
}

static int plain_release(void *memory) {
    free(memory);
    return 0;
}

/* A process may hold several libhdf5. One that is linked statically is taken to use malloc. */
static allocator allocator_of(const void *caller) {
    pdec_function allocate = pdec_function_beside(caller, "H5allocate_memory");
    pdec_function release = pdec_function_beside(caller, "H5free_memory");
    if (!allocate || !release) return (allocator){plain_allocate, plain_release};
    return (allocator){(void *(*)(size_t, unsigned))allocate, (int (*)(void *))release};
}

#ifdef PDEC_WITHOUT_ZSTD
static bool unzstd(void *lacks_zstd, const void *frame, size_t frame_size, void *content,
                   size_t size, size_t max_window) {
    (void)max_window; /* unpacking in one call needs no window */
    typedef size_t (*decompressor)(void *, size_t, const void *, size_t);
    decompressor decompress = (decompressor)pdec_zstd_function("ZSTD_decompress");
    *(bool *)lacks_zstd = !decompress;
    return decompress && decompress(content, size, frame, frame_size) == size;
}
#endif

/* HDF5's own message will only say that a filter failed. */
static size_t failure(const char *cause) {
    (void)fprintf(stderr, "pdec's HDF5 plugin: %s\n", cause);
    return 0;
}

static void put_in_order(unsigned char *samples, size_t size, size_t sample_bytes, bool big) {
    const uint16_t one = 1;
    bool machine_is_big = *(const unsigned char *)&one == 0;
    if (big == machine_is_big) return;
    for (unsigned char *sample = samples; sample < samples + size; sample += sample_bytes) {
        for (size_t low = 0, high = sample_bytes - 1; low < high; low++, high--) {
            unsigned char byte = sample[low];
            sample[low] = sample[high];
            sample[high] = byte;
        }
    }
}

static size_t filter(unsigned flags, size_t count, const unsigned parameters[], size_t size,
                     size_t *capacity, void **buffer) {
    if (!(flags & H5Z_FLAG_REVERSE)) return failure("it only reads; pdec.hdf5 in Python writes");
    if (count < PARAMETERS_READ || (parameters[HEAD] & 0xFF) != PARAMETERS_VERSION)
        return failure("the filter's parameters are damaged, or need a newer pdec");
    unsigned type = parameters[HEAD] >> 8 & 0x7F, channels = parameters[HEAD] >> 20 & 0xF;
    double samples = (double)parameters[FRAMES] * parameters[HEIGHT] * parameters[WIDTH] * channels;
    if (samples < 1 || samples > UINT32_MAX) return failure("the filter's parameters are damaged");

    bool lacks_zstd = false;
    uint64_t most_pixels = 2 * (uint64_t)samples; /* one axis is coded with padding */
    pdec_options options = {
        .host.user = &lacks_zstd, .max_pixels = most_pixels, .max_pixels_at_once = most_pixels};
#ifdef PDEC_WITHOUT_ZSTD
    options.host.unzstd = unzstd;
#endif
    pdec_error error;
    pdec_file *file;
    if (pdec_open(*buffer, size, &options, &file, &error) != PDEC_OK) return failure(error.message);

    const pdec_info info = *pdec_info_of(file);
    size_t sample_bytes = pdec_sample_bytes(info.layout.type), bytes = (size_t)info.layout.bytes;
    if ((unsigned)info.layout.type != type || bytes != (uint64_t)samples * sample_bytes) {
        pdec_close(file);
        return failure("a chunk is unlike its dataset in type or size");
    }
    allocator memory = allocator_of(CALLER);
    void *chunk = memory.allocate(bytes, 0);
    bool decoded = chunk && pdec_decode(file, PDEC_ALL_FRAMES, 1, chunk, bytes, &error) == PDEC_OK;
    pdec_close(file);
    if (!chunk) return failure("out of memory");
    if (!decoded) {
        memory.release(chunk);
        return failure(lacks_zstd ? "this chunk needs libzstd, and none is found; install it"
                                  : error.message);
    }
    put_in_order(chunk, bytes, sample_bytes, info.big_endian);
    memory.release(*buffer);
    *buffer = chunk;
    return *capacity = bytes;
}

/* NOLINTBEGIN(misc-use-internal-linkage): HDF5 looks these two up by name */
PDEC_API int H5PLget_plugin_type(void) { return H5PL_TYPE_FILTER; }

PDEC_API const void *H5PLget_plugin_info(void) {
    static const filter_class PDEC = {.version = H5Z_CLASS_T_VERS,
                                      .id = FILTER_ID,
                                      .decoder_present = 1,
                                      .name = "pdec",
                                      .filter = filter};
    return &PDEC;
}
/* NOLINTEND(misc-use-internal-linkage) */
