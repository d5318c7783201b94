/* Finds functions at run time, so that the plugin is linked neither to a libhdf5 nor to zstd. */
#pragma once

typedef void (*pdec_function)(void);

/* From the library whose code lies at `address`, or NULL. */
pdec_function pdec_function_beside(const void *address, const char *name);

/* From the system's libzstd, or else from one in a wheel beside pdec's own, or NULL. */
pdec_function pdec_zstd_function(const char *name);
