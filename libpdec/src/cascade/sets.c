/* The released sets of tables. "Trained tables" describes their files. */
#include "cascade/tables.h"
#include "common/bytes.h"

/* clang-format off */
static const char *const DESIGN_1[] = {
#include "cascade/sets/1.design"
, NULL};
static const char *const DESIGN_2[] = {
#include "cascade/sets/2.design"
, NULL};
static const uint8_t WORDS_2[] = {
#include "cascade/sets/2.words"
};
static const char *const DESIGN_3[] = {
#include "cascade/sets/3.design"
, NULL};
static const uint8_t WORDS_3[] = {
#include "cascade/sets/3.words"
};
static const char *const DESIGN_4[] = {
#include "cascade/sets/4.design"
, NULL};
#ifdef PDEC_WITH_LATE_WORDS
#define RARE(words) {NULL, 0}
#else
#define RARE(words) {words, sizeof(words)}
static const uint8_t WORDS_1[] = {
#include "cascade/sets/1.words"
};
static const uint8_t WORDS_4[] = {
#include "cascade/sets/4.words"
};
#endif
/* clang-format on */

static const struct {
    const char *const *design;
    pdec_bytes packed;
} SETS[] = {
    {DESIGN_1, RARE(WORDS_1)},
    {DESIGN_2, {WORDS_2, sizeof WORDS_2}},
    {DESIGN_3, {WORDS_3, sizeof WORDS_3}},
    {DESIGN_4, RARE(WORDS_4)},
};

/* A flag for each word that is not 0, then the low bytes of those, then their high bytes: so they
 * take a fifth less once the library is compressed. */
static void unpack_words(pdec_cursor *packed, int16_t *words, size_t count) {
    const uint8_t *flags = take_bytes(packed, divide_up(count, 8)).data;
    const uint8_t *low = take_bytes(packed, packed->rest.size / 2).data, *high = packed->rest.data;
    for (size_t index = 0, taken = 0; taken < packed->rest.size; index++) {
        const int present = flags[index / 8] >> index % 8 & 1;
        const int folded = low[taken] | high[taken] << 8;
        words[index] = (int16_t)(present * (folded >> 1 ^ -(folded & 1)));
        taken += (size_t)present;
    }
}

pdec_status pdec_load_tables(pdec_context *context, int number, const table_set **set) {
    if (number < 1 || number > (int)(sizeof SETS / sizeof *SETS))
        return pdec_fail(context, PDEC_TOO_NEW,
                         "the file uses trained table set %d, which needs a newer pdec", number);
    pdec_cursor packed = cursor_on(SETS[number - 1].packed);
#ifdef PDEC_WITH_LATE_WORDS
    if (!packed.rest.size) packed = cursor_on(pdec_late_words(number));
    if (!packed.rest.size)
        return pdec_fail(context, PDEC_STOPPED, "table set %d is missing", number);
#endif
    const size_t count = (size_t)take_little_endian(&packed, 3);
    int16_t *words = pdec_allocate_zeros(context, count, sizeof *words);
    if (!words) return PDEC_NO_MEMORY;
    unpack_words(&packed, words, count);
    return pdec_make_tables(context, SETS[number - 1].design, words, count, set);
}
