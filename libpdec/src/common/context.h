/* What every step of decoding is given: the host, a place for its error, and its memory. */
#pragma once
#include "pdec.h"

/* Returns a failure to the caller. Nothing leaks, since the context owns all memory. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        pdec_status tried = (call);                                                                \
        if (tried != PDEC_OK) return tried;                                                        \
    } while (0)

/* One thread's. Each job gets one of its own. */
typedef struct pdec_context {
    pdec_host host;
    pdec_error error;
    struct pdec_allocation *newest;
} pdec_context;

/* `host` may be NULL. */
void pdec_open_context(pdec_context *context, const pdec_host *host);
/* Frees what has been allocated and not yet freed. The error stays. */
void pdec_close_context(pdec_context *context);

/* The message is as for printf. */
void pdec_note_error(pdec_context *context, pdec_status status, const char *format, ...);

/* Notes an error and gives `status`. A macro, so that static analysis sees what is returned. */
#define pdec_fail(context, status, ...) (pdec_note_error(context, status, __VA_ARGS__), status)

/* Aligned to 64 bytes. NULL, with PDEC_NO_MEMORY noted, on failure or if the product overflows. */
void *pdec_allocate(pdec_context *context, uint64_t count, size_t size);
void *pdec_allocate_zeros(pdec_context *context, uint64_t count, size_t size);
/* For memory of this context that should not wait for its end. Takes NULL. */
void pdec_free(pdec_context *context, void *memory);

/* Runs `count` jobs on the host's threads, and reports the failure of the lowest index. What a job
 * allocates is freed when it returns. Keep each job below a second: a host cancels between them. */
typedef pdec_status pdec_job(pdec_context *context, void *work, size_t index);
pdec_status pdec_run_jobs(pdec_context *context, pdec_job *job, void *work, size_t count);
/* Lets the host cancel long work that cannot be cut into jobs, by giving it none to run. */
pdec_status pdec_poll(pdec_context *context);
