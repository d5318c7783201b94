/* Writes the samples of a .pdec file as NumPy's .npy. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pdec.h"

static const char USAGE[] = "usage: pdec2npy [--frame N] [--scale 2|4|8] [--partial] IN OUT\n";

enum { NPY_LEAD = 10, NPY_ALIGNMENT = 64, LONGEST_NPY_HEADER = 1024 };

static int complain(const char *name, const char *cause) {
    (void)fprintf(stderr, "pdec2npy: %s: %s\n", name, cause);
    return EXIT_FAILURE;
}

/* NULL on failure, with the cause in errno. */
static void *read_file(const char *name, size_t *size) {
    FILE *file = fopen(name, "rb");
    if (!file) return NULL;
    char *data = NULL;
    *size = 0;
    for (size_t room = 1 << 16;; room *= 2) {
        char *larger = realloc(data, room);
        if (larger) *size += fread(larger + *size, 1, room - *size, file);
        if (!larger || ferror(file)) {
            free(larger ? larger : data);
            larger = NULL;
        }
        data = larger;
        if (!data || *size < room) break;
    }
    (void)fclose(file);
    return data;
}

static size_t format_npy_header(const pdec_layout *layout, char *header) {
    static const char KINDS[] = "uuuiiifffiu"; /* by pdec_type */
    const uint16_t one = 1;
    const char order = *(const char *)&one ? '<' : '>';
    int size = snprintf(header, LONGEST_NPY_HEADER,
                        "\x93NUMPY\1...{'descr': '%c%c%d', 'fortran_order': False, 'shape': (",
                        order, KINDS[layout->type], (int)pdec_sample_bytes(layout->type));
    for (int axis = 0; axis < layout->axis_count; axis++)
        size += snprintf(header + size, (size_t)(LONGEST_NPY_HEADER - size), "%" PRIu64 ",",
                         layout->shape[axis]);
    const int padding = NPY_ALIGNMENT - 1 - (size + 2) % NPY_ALIGNMENT;
    size += snprintf(header + size, (size_t)(LONGEST_NPY_HEADER - size), ")}%*s\n", padding, "");
    header[7] = 0; /* version 1.0, and the length of the rest */
    header[8] = (char)((size - NPY_LEAD) % 256);
    header[9] = (char)((size - NPY_LEAD) / 256);
    return (size_t)size;
}

/* Under another name first, so that a failure leaves the output as it was. */
static int write_npy(const char *name, const pdec_layout *layout, const void *samples) {
    char header[LONGEST_NPY_HEADER], draft[FILENAME_MAX];
    const size_t header_size = format_npy_header(layout, header);
    if (snprintf(draft, sizeof draft, "%s.part", name) >= (int)sizeof draft)
        return complain(name, "the name is too long");
    FILE *file = fopen(draft, "wb");
    if (!file) return complain(name, strerror(errno));
    bool written = fwrite(header, header_size, 1, file) == 1 &&
                   fwrite(samples, (size_t)layout->bytes, 1, file) == 1;
    written &= fclose(file) == 0;
#ifdef _WIN32 /* where renaming replaces nothing */
    if (written) (void)remove(name);
#endif
    if (written && rename(draft, name) == 0) return EXIT_SUCCESS;
    const int cause = errno;
    (void)remove(draft);
    return complain(name, strerror(cause));
}

static int convert(const pdec_file *file, uint64_t frame, int scale, const char *input,
                   const char *output) {
    pdec_error error;
    pdec_layout layout;
    if (pdec_layout_of(file, frame, scale, &layout, &error)) return complain(input, error.message);
    const size_t size = (size_t)layout.bytes;
    void *samples = size == layout.bytes ? malloc(size) : NULL;
    if (!samples) return complain(input, "out of memory");
    if (pdec_info_of(file)->cut_off) complain(input, "the file is cut off; this is what it holds");
    const int status = pdec_decode(file, frame, scale, samples, size, &error)
                           ? complain(input, error.message)
                           : write_npy(output, &layout, samples);
    free(samples);
    return status;
}

static bool parse_number(const char *text, uint64_t *number) {
    char *end;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end && *number <= INT32_MAX;
}

int main(int count, char **arguments) {
    pdec_options options = {.partial = false};
    uint64_t frame = PDEC_ALL_FRAMES, scale = 1;
    bool valid = count >= 3;
    for (int next = 1; valid && next < count - 2; next++) {
        const char *option = arguments[next];
        if (!strcmp(option, "--partial")) {
            options.partial = true;
            continue;
        }
        uint64_t *value = !strcmp(option, "--frame") ? &frame : NULL;
        if (!strcmp(option, "--scale")) value = &scale;
        next++;
        valid = value && next < count - 2 && parse_number(arguments[next], value);
    }
    if (!valid) {
        (void)fputs(USAGE, stderr);
        return 2;
    }
    const char *input = arguments[count - 2], *output = arguments[count - 1];

    size_t size;
    void *data = read_file(input, &size);
    if (!data) return complain(input, strerror(errno));
    pdec_error error;
    pdec_file *file;
    const int status = pdec_open(data, size, &options, &file, &error)
                           ? complain(input, error.message)
                           : convert(file, frame, (int)scale, input, output);
    pdec_close(file);
    free(data);
    return status;
}
