#define _GNU_SOURCE /* NOLINT: the C library's own name, for dladdr */
#include "libraries.h"

#ifdef _WIN32
#include <windows.h>

pdec_function pdec_function_beside(const void *address, const char *name) {
    DWORD flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE library;
    if (!GetModuleHandleExA(flags, address, &library)) return NULL;
    return (pdec_function)GetProcAddress(library, name);
}

pdec_function pdec_zstd_function(const char *name) {
    HMODULE library = LoadLibraryA("zstd.dll");
    if (!library) library = LoadLibraryA("libzstd.dll");
    return library ? (pdec_function)GetProcAddress(library, name) : NULL;
}

#else
#include <dlfcn.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>

#ifdef __APPLE__
static const char SYSTEM_ZSTD[] = "libzstd.1.dylib";
static const char WHEEL_ZSTD[] = "imagecodecs/.dylibs/libzstd*";
#else
static const char SYSTEM_ZSTD[] = "libzstd.so.1";
static const char WHEEL_ZSTD[] = "imagecodecs.libs/libzstd*";
#endif

/* The library is never closed, since the function must stay valid. */
static pdec_function function_in(const char *path, int flags, const char *name) {
    void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL | flags);
    void *symbol = library ? dlsym(library, name) : NULL;
    pdec_function function;
    memcpy(&function, &symbol, sizeof function);
    return function;
}

pdec_function pdec_function_beside(const void *address, const char *name) {
    Dl_info owner;
    return dladdr(address, &owner) ? function_in(owner.dli_fname, RTLD_NOLOAD, name) : NULL;
}

pdec_function pdec_zstd_function(const char *name) {
    pdec_function function = function_in(SYSTEM_ZSTD, 0, name);
    Dl_info plugin;
    if (function || !dladdr(WHEEL_ZSTD, &plugin)) return function;

    const char *last_slash = strrchr(plugin.dli_fname, '/');
    if (!last_slash) return NULL;
    char pattern[4096]; /* the plugin lies in site-packages/pdec/hdf5 */
    int length = snprintf(pattern, sizeof pattern, "%.*s/../../%s",
                          (int)(last_slash - plugin.dli_fname), plugin.dli_fname, WHEEL_ZSTD);
    glob_t found;
    if (length < 0 || length >= (int)sizeof pattern || glob(pattern, 0, NULL, &found)) return NULL;
    function = function_in(found.gl_pathv[0], 0, name);
    globfree(&found);
    return function;
}
#endif
