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
    uint16_t bounds[TOKENS + 1];
    uint8_t seen, rate;
} token_model;

/* For each token, the bounds that give it all slots but one for each other token. */
typedef struct token_targets {
    uint16_t after[TOKENS][TOKENS];
} token_targets;

/* Compilers unroll such short loops and then find no vectors in them, so SSE2 has its own. */
#if defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <emmintrin.h>

INLINE __m128i load_eight(const uint16_t *numbers) {
    return _mm_loadu_si128((const __m128i *)numbers);
}

/* `starts` fall, and are below 2^15. */
INLINE int count_above(const uint16_t *starts, int slot) {
    __m128i limit = _mm_set1_epi16((short)slot);
    __m128i above = _mm_packs_epi16(_mm_cmpgt_epi16(load_eight(starts), limit),
                                    _mm_cmpgt_epi16(load_eight(starts + 8), limit));
    return trailing_zeros(~(uint32_t)_mm_movemask_epi8(above));
}

INLINE void move_towards(uint16_t *starts, const uint16_t *targets, int rate) {
    for (int first = 0; first < TOKENS; first += 8) {
        __m128i now = load_eight(starts + first);
        __m128i gap = _mm_sub_epi16(load_eight(targets + first), now);
        _mm_storeu_si128((__m128i *)(starts + first),
                         _mm_add_epi16(now, _mm_sra_epi16(gap, _mm_cvtsi32_si128(rate))));
    }
}
#else
INLINE int count_above(const uint16_t *starts, int slot) {
    int count = 0;
    for (int token = 0; token < TOKENS; token++) count += starts[token] > slot;
    return count;
}

INLINE void move_towards(uint16_t *starts, const uint16_t *targets, int rate) {
    for (int token = 0; token < TOKENS; token++)
        starts[token] += (int16_t)(targets[token] - starts[token]) >> rate;
}
#endif

/* Each token starts about 5/8 as likely as the one before. */
static inline void reset_token_model(token_model *model) {
    *model = (token_model){.bounds = {SLOTS}, .rate = 2};
    for (int token = 1; token < TOKENS; token++)
        model->bounds[token] = (uint16_t)(5 * model->bounds[token - 1] >> 3);
}

static inline void fill_token_targets(token_targets *targets) {
    for (int token = 0; token < TOKENS; token++)
        for (int other = 0; other < TOKENS; other++)
            targets->after[token][other] =
                (uint16_t)(TOKENS - 1 - other + (SLOTS - TOKENS) * (other < token));
}

INLINE void adapt_to_token(token_model *model, const token_targets *targets, int token) {
    move_towards(model->bounds + 1, targets->after[token], model->rate);
    if (model->seen < SETTLED) {
        model->seen++;
        model->rate = (uint8_t)bit_length(model->seen + 3U);
    }
}

typedef struct rans_reader {
    uint64_t state;
    const uint8_t *data;
    ptrdiff_t position; /* falls below 0 when the words run out */
} rans_reader;

INLINE void take_word(rans_reader *reader) {
    reader->position -= 4;
    reader->state <<= 32;
    if (reader->position < 0) return;
    const uint8_t *word = reader->data + reader->position;
    reader->state |= word[0] | word[1] << 8 | word[2] << 16 | (uint32_t)word[3] << 24;
}

static inline void start_rans_reader(rans_reader *reader, const uint8_t *data, ptrdiff_t size) {
    *reader = (rans_reader){.data = data, .position = size};
    take_word(reader);
    take_word(reader);
}

static inline bool rans_ends_at(const rans_reader *reader, ptrdiff_t position) {
    return reader->position == position && reader->state == (uint64_t)1 << STATE_BITS;
}

/* `read_bits` must follow, if only for none, to end the step. */
INLINE int read_token(rans_reader *reader, token_model *model, const token_targets *targets) {
    uint32_t slot = (uint32_t)reader->state % SLOTS;
    int token = count_above(model->bounds + 1, (int)slot);
    uint32_t start = model->bounds[token + 1], slots = model->bounds[token] - start;
    reader->state = slots * (reader->state >> SLOT_BITS) + (slot - start);
    adapt_to_token(model, targets, token);
    return token;
}

INLINE uint32_t read_step_bits(rans_reader *reader, int count) {
    uint32_t bits = (uint32_t)reader->state & ((1U << count) - 1);
    reader->state >>= count;
    if (!(reader->state >> STATE_BITS)) take_word(reader);
    return bits;
}

INLINE uint32_t read_bits(rans_reader *reader, int count) {
    if (count <= STEP_BITS) return read_step_bits(reader, count);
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
    if (count > STEP_BITS) {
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

INLINE rans_step *note_token(rans_step *step, token_model *model, const token_targets *targets,
                             int token, int count, uint32_t bits) {
    step->start = model->bounds[token + 1];
    step->slots = (uint16_t)(model->bounds[token] - model->bounds[token + 1]);
    adapt_to_token(model, targets, token);
    return end_step(step, count, bits);
}

INLINE rans_step *note_bits(rans_step *step, int count, uint32_t bits) {
    *step = (rans_step){.slots = SLOTS};
    return end_step(step, count, bits);
}

INLINE void put_word(uint8_t *data, uint32_t word) {
    for (int place = 0; place < 4; place++) data[place] = (uint8_t)(word >> 8 * place);
}

/* Writes the steps before `end` from `position` on. Returns their end, or -1 if past `size`. */
static inline ptrdiff_t write_steps(const rans_step *first, const rans_step *end, uint8_t *data,
                                    ptrdiff_t position, ptrdiff_t size) {
    uint64_t state = (uint64_t)1 << STATE_BITS;
    while (end != first && position + 12 <= size) {
        rans_step step = *--end;
        if (state >> (63 - SLOT_BITS - step.count) >= step.slots) {
            put_word(data + position, (uint32_t)state);
            state >>= 32;
            position += 4;
        }
        state = state << step.count | step.bits;
        state += state / step.slots * (SLOTS - step.slots) + step.start;
    }
    if (end != first || position + 8 > size) return -1;
    put_word(data + position, (uint32_t)state);
    put_word(data + position + 4, (uint32_t)(state >> 32));
    return position + 8;
}
#endif
