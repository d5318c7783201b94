#include "array/packed.h"

#include "array/samples.h"
#include "common/unzstd.h"

INLINE void interleave(const uint8_t *columns, size_t count, size_t bytes, void *numbers) {
    for (size_t index = 0; index < count; index++) {
        uint64_t number = 0;
        for (size_t place = 0; place < bytes; place++)
            number |= (uint64_t)columns[place * count + index] << 8 * place;
        store(numbers, index, bytes, number);
    }
}

pdec_status pdec_unpack(pdec_context *context, pdec_bytes packed, size_t count, size_t bytes,
                        void **numbers) {
    uint8_t *columns = pdec_allocate(context, count, bytes);
    *numbers = pdec_allocate(context, count, bytes);
    if (!columns || !*numbers) return PDEC_NO_MEMORY;
    TRY(pdec_unzstd(context, packed, columns, count * bytes, MAX_PACKED_WINDOW,
                    "its packed numbers"));
    switch (bytes) {
    case 4: interleave(columns, count, 4, *numbers); break;
    case 8: interleave(columns, count, 8, *numbers); break;
    default: interleave(columns, count, bytes, *numbers);
    }
    pdec_free(context, columns);
    return PDEC_OK;
}
