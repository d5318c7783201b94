/* Codes tokens, 16 to choose from, and plain bits, with a range asymmetric numeral system (rANS):
 * see "The quick coder".
 *
 * It reads several times as fast as the arithmetic coder, but last in, first out. So a writer notes
 * its steps and then takes them in reverse, and a reader takes the stream's words from its end. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

#include "common/integers.h"

enum {
    TOKENS = 16,
    SLOT_BITS = 15,
    SLOTS = 1 << SLOT_BITS,
    STEP_BITS = 16,  /* the most plain bits in one step */
    STATE_BITS = 31, /* between steps, the state has more than this */
    SETTLED = 61     /* tokens seen, from which on the frequencies follow a moving mean */
};

/* Adaptive cumulative frequencies: token t owns the slots from bounds[t + 1] up to bounds[t]. */
typedef struct token_model {
    int32_t rate, seen;
    uint16_t padding[11]; /* so that the bounds that move are aligned for vectors */
    uint16_t bounds[TOKENS + 1];
} token_model;

static const uint16_t LATER_TOKENS[TOKENS] = {15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0};

/* `keys` fall and are below 2^15, so those above `limit` count out a token. `move_towards` moves
 * the starts towards giving it all slots, but for one for each other token. A reader's keys are the
 * starts themselves, so that it need not wait for the count.
 *
 * Compilers unroll such short loops and then find no vectors in them, so SSE2 has its own. AVX2's
 * wider vectors would take longer to answer. */
#if defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <emmintrin.h>

INLINE __m128i load_eight(const uint16_t *numbers) {
    return _mm_loadu_si128((const __m128i *)numbers);
}

INLINE __m128i are_above(const uint16_t *keys, int limit) {
    return _mm_cmpgt_epi16(load_eight(keys), _mm_set1_epi16((short)limit));
}

INLINE size_t count_above(const uint16_t *keys, int limit) {
    __m128i above = _mm_packs_epi16(are_above(keys, limit), are_above(keys + 8, limit));
#ifdef PDEC_AVX2
    return (size_t)_mm_popcnt_u64((uint32_t)_mm_movemask_epi8(above));
#else
    return (size_t)trailing_zeros(~(uint32_t)_mm_movemask_epi8(above));
#endif
}

INLINE void move_towards(uint16_t *starts, const uint16_t *keys, int limit, int rate) {
    for (int first = 0; first < TOKENS; first += 8) {
        __m128i now = load_eight(starts + first), spare = _mm_set1_epi16(SLOTS - TOKENS);
        __m128i gap = _mm_add_epi16(_mm_sub_epi16(load_eight(LATER_TOKENS + first), now),
                                    _mm_and_si128(are_above(keys + first, limit), spare));
        _mm_storeu_si128((__m128i *)(starts + first),
                         _mm_add_epi16(now, _mm_sra_epi16(gap, _mm_cvtsi32_si128(rate))));
    }
}
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>

INLINE v128_t are_above(const uint16_t *keys, int limit) {
    return wasm_i16x8_gt(wasm_v128_load(keys), wasm_i16x8_splat((int16_t)limit));
}

INLINE size_t count_above(const uint16_t *keys, int limit) {
    v128_t above = wasm_i8x16_narrow_i16x8(are_above(keys, limit), are_above(keys + 8, limit));
    return (size_t)__builtin_popcount(wasm_i8x16_bitmask(above));
}

INLINE void move_towards(uint16_t *starts, const uint16_t *keys, int limit, int rate) {
    for (int first = 0; first < TOKENS; first += 8) {
        v128_t now = wasm_v128_load(starts + first), spare = wasm_i16x8_splat(SLOTS - TOKENS);
        v128_t gap = wasm_i16x8_add(wasm_i16x8_sub(wasm_v128_load(LATER_TOKENS + first), now),
                                    wasm_v128_and(are_above(keys + first, limit), spare));
        wasm_v128_store(starts + first, wasm_i16x8_add(now, wasm_i16x8_shr(gap, rate)));
    }
}
#else
INLINE size_t count_above(const uint16_t *keys, int limit) {
    uint16_t count = 0;
    for (int token = 0; token < TOKENS; token++) count += keys[token] > (uint16_t)limit;
    return count;
}

INLINE void move_towards(uint16_t *starts, const uint16_t *keys, int limit, int rate) {
    for (int token = 0; token < TOKENS; token++) {
        int target = LATER_TOKENS[token] + (keys[token] > (uint16_t)limit ? SLOTS - TOKENS : 0);
        starts[token] += (int16_t)(target - starts[token]) >> rate;
    }
}
#endif

/* Each token starts about 5/8 as likely as the one before. */
static inline void reset_token_model(token_model *model) {
    *model = (token_model){.bounds = {SLOTS}, .rate = 2};
    for (int token = 1; token < TOKENS; token++)
        model->bounds[token] = (uint16_t)(5 * model->bounds[token - 1] >> 3);
}

INLINE void adapt(token_model *model, const uint16_t *keys, int limit) {
    if (LIKELY(model->seen == SETTLED)) {
        move_towards(model->bounds + 1, keys, limit, bit_length(SETTLED + 3));
        return;
    }
    move_towards(model->bounds + 1, keys, limit, model->rate);
    model->rate = bit_length((uint32_t)++model->seen + 3);
}

typedef struct rans_reader {
    uint64_t state;
    const uint8_t *data;
    ptrdiff_t position; /* of the next word; falls below 0 when they run out */
} rans_reader;

INLINE uint32_t word_at(const uint8_t *word) {
    return word[0] | word[1] << 8 | word[2] << 16 | (uint32_t)word[3] << 24;
}

INLINE void take_word(rans_reader *reader) {
    reader->state <<= 32;
    if (LIKELY(reader->position >= 0)) reader->state |= word_at(reader->data + reader->position);
    reader->position -= 4;
}

static inline void start_rans_reader(rans_reader *reader, const uint8_t *data, ptrdiff_t size) {
    *reader = (rans_reader){.data = data, .position = size - 4};
    take_word(reader);
    take_word(reader);
}

static inline bool rans_ends_at(const rans_reader *reader, ptrdiff_t position) {
    return reader->position + 4 == position && reader->state == (uint64_t)1 << STATE_BITS;
}

/* `read_bits` must follow, if only for none, to end the step. */
INLINE size_t read_token(rans_reader *reader, token_model *model) {
    uint64_t slot = reader->state % SLOTS;
    size_t token = count_above(model->bounds + 1, (int)slot);
    uint64_t start = model->bounds[token + 1], slots = model->bounds[token] - start;
    reader->state = slots * (reader->state >> SLOT_BITS) + (slot - start);
    adapt(model, model->bounds + 1, (int)slot);
    return token;
}

INLINE uint32_t read_step_bits(rans_reader *reader, int count) {
    uint32_t bits = (uint32_t)reader->state & ((1U << count) - 1);
    reader->state >>= count;
    if (LIKELY(reader->position >= 0)) { /* no branch on the state, which would be a toss-up */
        uint64_t filled = reader->state << 32 | word_at(reader->data + reader->position);
        bool is_low = reader->state < (uint64_t)1 << STATE_BITS;
        reader->position -= 4 * is_low;
        reader->state = either(is_low, filled, reader->state);
    } else if (!(reader->state >> STATE_BITS)) {
        take_word(reader);
    }
    return bits;
}

INLINE uint32_t read_bits(rans_reader *reader, int count) {
    if (LIKELY(count <= STEP_BITS)) return read_step_bits(reader, count);
    uint32_t low = read_step_bits(reader, STEP_BITS);
    return low | read_step_bits(reader, count - STEP_BITS) << STEP_BITS;
}

#ifdef PDEC_WITH_WRITERS
/* A token's slots, then `count` plain bits. */
typedef struct rans_step {
    uint16_t start, slots, bits, count;
} rans_step;

/* Ends a step whose slots are set, with one more if the bits need it. Returns the next place. */
INLINE rans_step *end_step(rans_step *step, int count, uint32_t bits) {
    if (!LIKELY(count <= STEP_BITS)) {
        step->count = STEP_BITS;
        step->bits = (uint16_t)bits;
        *++step = (rans_step){.slots = SLOTS};
        count -= STEP_BITS;
        bits >>= STEP_BITS;
    }
    step->count = (uint16_t)count;
    step->bits = (uint16_t)bits;
    return step + 1;
}

INLINE rans_step *note_token(rans_step *step, token_model *model, size_t token, int count,
                             uint32_t bits) {
    step->start = model->bounds[token + 1];
    step->slots = (uint16_t)(model->bounds[token] - model->bounds[token + 1]);
    adapt(model, LATER_TOKENS, LATER_TOKENS[token]);
    return end_step(step, count, bits);
}

INLINE rans_step *note_bits(rans_step *step, int count, uint32_t bits) {
    *step = (rans_step){.slots = SLOTS};
    return end_step(step, count, bits);
}

INLINE void put_word(uint8_t *data, uint32_t word) {
    for (int place = 0; place < 4; place++) data[place] = (uint8_t)(word >> 8 * place);
}

/* state / slots * SLOTS + state % slots, for a quotient below 2^48. A reciprocal need not wait for
 * the state. This one is a little too small, so that the quotient is at most 1 short. */
INLINE uint64_t spread(uint64_t state, uint64_t slots) {
#ifdef PDEC_AVX2
    unsigned long long quotient;
    (void)_mulx_u64(state, (uint64_t)(0x1.ffffffffffffep63 / (int)slots), &quotient);
    const uint64_t taken = quotient * slots, sum = state + (quotient << SLOT_BITS);
    return either(taken <= state - slots, sum + (SLOTS - slots), sum) - taken;
#else
    return state + state / slots * (SLOTS - slots);
#endif
}

/* Writes the steps before `end` from `position` on. Returns their end, or -1 if past `size`. */
static inline ptrdiff_t write_steps(const rans_step *first, const rans_step *end, uint8_t *data,
                                    ptrdiff_t position, ptrdiff_t size) {
    uint64_t state = (uint64_t)1 << STATE_BITS;
    while (end != first && position + 12 <= size) {
        rans_step step = *--end;
        bool is_full = state >= (uint64_t)step.slots << (63 - SLOT_BITS - step.count);
        put_word(data + position, (uint32_t)state);
        position += 4 * is_full;
        state = either(is_full, state >> 32, state);
        state = state << step.count | step.bits;
        state = spread(state, step.slots) + step.start;
    }
    if (end != first || position + 8 > size) return -1;
    put_word(data + position, (uint32_t)state);
    put_word(data + position + 4, (uint32_t)(state >> 32));
    return position + 8;
}
#endif
