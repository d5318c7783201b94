/* libpdec reads .pdec files: open one, look at its layout, and decode into your own buffer.
 *
 *     pdec_error error;
 *     pdec_file *file;
 *     if (pdec_open(data, size, NULL, &file, &error) != PDEC_OK) return complain(error.message);
 *     const pdec_layout *layout = &pdec_info_of(file)->layout;
 *     void *samples = malloc(layout->bytes);
 *     pdec_decode(file, PDEC_ALL_FRAMES, 1, samples, layout->bytes, &error);
 *     pdec_close(file);
 *
 * The library has no global state, and never aborts. Threads may share an open file. Wherever a
 * function takes `error`, that may be NULL. */
#ifndef PDEC_H
#define PDEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(PDEC_EXPORTS) && defined(_WIN32)
#define PDEC_API __declspec(dllexport)
#elif defined(PDEC_EXPORTS)
#define PDEC_API __attribute__((visibility("default")))
#else
#define PDEC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pdec_status {
    PDEC_OK = 0,
    PDEC_DAMAGED,      /* not a .pdec file, or a damaged or cut-off one */
    PDEC_TOO_NEW,      /* the file needs a later libpdec */
    PDEC_OVER_LIMIT,   /* the file asks for more than a limit allows */
    PDEC_NO_MEMORY,    /* an allocation failed */
    PDEC_BAD_ARGUMENT, /* such as a frame that does not exist, or too small a buffer */
    PDEC_STOPPED       /* `run_jobs` gave up */
} pdec_status;

typedef struct pdec_error {
    pdec_status status;
    char message[124]; /* one line of ASCII that names the cause */
} pdec_error;

/* What the caller may lend the library. Any member may be 0; `user` is passed to each function. */
typedef struct pdec_host {
    void *user;
    /* Threads: calls job(work, i) once for each i below count, in any order and at the same time,
     * and returns true when all have ended. To cancel, it leaves some out and returns false.
     * Long work that cannot be shared calls it now and then with a count of 0. */
    bool (*run_jobs)(void *user, void (*job)(void *work, size_t index), void *work, size_t count);
    /* Both or neither, in place of malloc and free. Jobs call them too. */
    void *(*allocate)(void *user, size_t size);
    void (*release)(void *user, void *memory);
    /* For a library built without zstd: whether the frame, with a window of at most `max_window`
     * bytes, unpacks to exactly `size` bytes. */
    bool (*unzstd)(void *user, const void *frame, size_t frame_size, void *content, size_t size,
                   size_t max_window);
    /* Leave AVX2 unused. The samples are the same; a single mask's, to within its tolerance. */
    bool portable;
} pdec_host;

/* All zeros are the defaults. Pixels are counted in every frame, and again for each further band.
 */
typedef struct pdec_options {
    pdec_host host;
    uint64_t max_pixels;         /* of the whole file; the default is 2^36 */
    uint64_t max_pixels_at_once; /* of what has to be decoded together; the default is 2^28 */
    bool partial;                /* take what a cut-off file still holds */
} pdec_options;

typedef enum pdec_type {
    PDEC_UINT8,
    PDEC_UINT16,
    PDEC_UINT32,
    PDEC_INT8,
    PDEC_INT16,
    PDEC_INT32,
    PDEC_FLOAT16,
    PDEC_FLOAT32,
    PDEC_FLOAT64,
    PDEC_INT64,
    PDEC_UINT64
} pdec_type;

#define PDEC_MAX_AXES 32
#define PDEC_ALL_FRAMES UINT64_MAX

/* An array in the machine's byte order, with the last axis fastest and no padding. */
typedef struct pdec_layout {
    pdec_type type;
    int axis_count;
    char axes[PDEC_MAX_AXES + 1]; /* a letter each: "YX" for grey, "YXS" for colour, "ZYX", ... */
    uint64_t shape[PDEC_MAX_AXES];
    uint64_t bytes;
} pdec_layout;

typedef struct pdec_info {
    pdec_layout layout;     /* of all frames at full size */
    uint32_t width, height; /* of a frame, which is the axes Y and X, and S if that is the last */
    uint64_t frames;        /* counted by the other axes, the last one fastest */
    int colours;            /* a pixel starts with 1 sample of grey or 3 of RGB; */
    bool has_alpha;         /* then comes alpha, not premultiplied; and then any further bands */
    bool has_nodata;        /* beside NaN and the infinities, this sample marks a missing one: */
    unsigned char nodata[8];
    bool cut_off;      /* so the picture may lack detail or alpha, and no checksum vouches for it */
    bool big_endian;   /* as a chunk of Zarr format 2, it is to be handed over in that order */
    const char *model; /* of the first frame: "cascade", "edges", "exact", ... */
    double max_error;  /* the absolute bound that the first frame keeps, or 0 */
    const char *bounds; /* any others, as JSON such as {"relative_error":0.01}, or NULL; */
    size_t bounds_size; /* it has no closing zero */
    size_t entry_count; /* of metadata */
} pdec_info;

typedef struct pdec_file pdec_file;

/* Checks the file's checksums and limits. `data` must outlive `*file`; `options` may be NULL. */
PDEC_API pdec_status pdec_open(const void *data, size_t size, const pdec_options *options,
                               pdec_file **file, pdec_error *error);
PDEC_API void pdec_close(pdec_file *file);

PDEC_API const pdec_info *pdec_info_of(const pdec_file *file);

/* Of one frame or PDEC_ALL_FRAMES, with the sides divided by a `scale` of 1, 2, 4, ... 128. */
PDEC_API pdec_status pdec_layout_of(const pdec_file *file, uint64_t frame, int scale,
                                    pdec_layout *layout, pdec_error *error);

/* Fills `samples`, which is aligned for their type and has room for `size` bytes, in that layout.
 * Counts that came from FITS with a scale and a zero point are given as physical values. */
PDEC_API pdec_status pdec_decode(const pdec_file *file, uint64_t frame, int scale, void *samples,
                                 size_t size, pdec_error *error);

/* An entry of the metadata, such as "icc" or "exif". It lasts as long as the file is open. */
typedef struct pdec_entry {
    const char *name; /* without a closing zero */
    size_t name_size;
    const void *value;
    size_t size;
} pdec_entry;

/* Fails if the metadata is damaged, which keeps nobody from decoding the samples. */
PDEC_API pdec_status pdec_entries_of(const pdec_file *file, const pdec_entry **entries,
                                     pdec_error *error);

/* Where a frame's first plane stores values, and where it cuts the diffusion. Masks have a byte for
 * each site of each scale, the finest scale first. Scale s has the frame's sides divided by 2^s
 * and rounded up, and the last has a single site. A model that stores every pixel has none. */
enum { PDEC_POINT = 1 /* shifted left by the channel */, PDEC_CUT_RIGHT = 8, PDEC_CUT_BELOW = 16 };

PDEC_API uint64_t pdec_mask_bytes(const pdec_file *file);
PDEC_API pdec_status pdec_masks(const pdec_file *file, uint64_t frame, uint8_t *masks, size_t size,
                                pdec_error *error);

PDEC_API size_t pdec_sample_bytes(pdec_type type);

#ifdef __cplusplus
}
#endif
#endif
