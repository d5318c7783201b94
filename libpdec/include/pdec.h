/* libpdec reads .pdec files. It has no global state, and never aborts. */
#ifndef PDEC_H
#define PDEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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
     * and returns true when all have ended. To cancel, it leaves some out and returns false. */
    bool (*run_jobs)(void *user, void (*job)(void *work, size_t index), void *work, size_t count);
    /* Both or neither, in place of malloc and free. Jobs call them too. */
    void *(*allocate)(void *user, size_t size);
    void (*release)(void *user, void *memory);
    /* For a library built without zstd: whether the frame, with a window of at most `max_window`
     * bytes, unpacks to exactly `size` bytes. */
    bool (*unzstd)(void *user, const void *frame, size_t frame_size, void *content, size_t size,
                   size_t max_window);
    bool portable; /* leave AVX2 unused; the samples are the same */
} pdec_host;

#ifdef __cplusplus
}
#endif
#endif
