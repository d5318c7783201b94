/* NOLINTNEXTLINE: the name is the C library's. */
#define _DEFAULT_SOURCE /* for madvise */
#include "common/context.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

enum { ALIGNMENT = 64 };

/* Lies just before the memory that it describes. */
typedef struct pdec_allocation {
    struct pdec_allocation *older, *newer;
    void *start;
} pdec_allocation;

void pdec_open_context(pdec_context *context, const pdec_host *host) {
    *context = (pdec_context){.newest = NULL};
    if (host) context->host = *host;
}

void pdec_close_context(pdec_context *context) {
    while (context->newest) pdec_free(context, context->newest + 1);
}

void pdec_note_error(pdec_context *context, pdec_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(context->error.message, sizeof context->error.message, format, arguments);
    va_end(arguments);
    context->error.status = status;
}

/* A fault for every small page of a large plane takes a good part of the time to fill it. */
static void ask_for_huge_pages(char *start, size_t size) {
#ifdef MADV_HUGEPAGE
    const size_t page = 4096, skipped = page - (uintptr_t)start % page;
    if (start && size >= 1 << 22) (void)madvise(start + skipped, size - skipped, MADV_HUGEPAGE);
#else
    (void)start, (void)size;
#endif
}

static void *allocate(pdec_context *context, uint64_t count, size_t size, bool zeros) {
    const pdec_host *host = &context->host;
    const size_t margin = sizeof(pdec_allocation) + ALIGNMENT;
    char *start = NULL;
    if (size == 0 || count <= (PTRDIFF_MAX - margin) / size) {
        size_t total = (size_t)count * size + margin;
        if (!host->allocate) {
            start = zeros ? calloc(total, 1) : malloc(total);
            ask_for_huge_pages(start, total);
        } else {
            start = host->allocate(host->user, total);
            if (start && zeros) memset(start, 0, total);
        }
    }
    if (!start) {
        pdec_note_error(context, PDEC_NO_MEMORY, "out of memory");
        return NULL;
    }
    void *memory = start + margin - (uintptr_t)(start + margin) % ALIGNMENT;
    pdec_allocation *allocation = (pdec_allocation *)memory - 1;
    *allocation = (pdec_allocation){.older = context->newest, .start = start};
    if (context->newest) context->newest->newer = allocation;
    context->newest = allocation;
    return memory;
}

void *pdec_allocate(pdec_context *context, uint64_t count, size_t size) {
    return allocate(context, count, size, false);
}

void *pdec_allocate_zeros(pdec_context *context, uint64_t count, size_t size) {
    return allocate(context, count, size, true);
}

void pdec_free(pdec_context *context, void *memory) {
    if (!memory) return;
    pdec_allocation *allocation = (pdec_allocation *)memory - 1;
    if (allocation->older) allocation->older->newer = allocation->newer;
    if (allocation->newer) allocation->newer->older = allocation->older;
    if (allocation == context->newest) context->newest = allocation->older;
    if (context->host.release)
        context->host.release(context->host.user, allocation->start);
    else
        free(allocation->start);
}

typedef struct batch {
    pdec_host host;
    pdec_job *job;
    void *work;
    pdec_error *errors; /* one for each job, so that none waits for another */
} batch;

static void run_job(void *jobs, size_t index) {
    const batch *of = jobs;
    pdec_context context;
    pdec_open_context(&context, &of->host);
    if (of->job(&context, of->work, index) != PDEC_OK) of->errors[index] = context.error;
    pdec_close_context(&context);
}

pdec_status pdec_run_jobs(pdec_context *context, pdec_job *job, void *work, size_t count) {
    batch jobs = {context->host, job, work,
                  pdec_allocate_zeros(context, count, sizeof(pdec_error))};
    if (!jobs.errors) return PDEC_NO_MEMORY;
    if (context->host.run_jobs && count > 1) {
        jobs.host.run_jobs = NULL; /* the threads are taken */
        if (!context->host.run_jobs(context->host.user, run_job, &jobs, count))
            return pdec_fail(context, PDEC_STOPPED, "stopped by the caller");
    } else {
        for (size_t index = 0; index < count; index++) {
            run_job(&jobs, index);
            if (jobs.errors[index].status != PDEC_OK) break;
        }
    }
    for (size_t index = 0; index < count; index++) {
        if (jobs.errors[index].status == PDEC_OK) continue;
        context->error = jobs.errors[index];
        return context->error.status;
    }
    pdec_free(context, jobs.errors);
    return PDEC_OK;
}

pdec_status pdec_poll(pdec_context *context) {
    const pdec_host *host = &context->host;
    if (!host->run_jobs || host->run_jobs(host->user, run_job, NULL, 0)) return PDEC_OK;
    return pdec_fail(context, PDEC_STOPPED, "stopped by the caller");
}
