/* The types of sample ("Arrays"). Code that serves them all holds a sample as its bits. */
#pragma once
#include <float.h>
#include <math.h>
#include <string.h>

#include "common/integers.h"
#include "pdec.h"

#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD > 0 && FLT_EVAL_METHOD < 16
#error "each operation must be rounded to its type: on 32-bit x86, build with -msse2 -mfpmath=sse"
#endif

enum { TYPE_COUNT = PDEC_UINT64 + 1 };

/* The low bits hold the sample, and the others are 0. */
typedef uint64_t pdec_sample;

INLINE size_t sample_bytes(pdec_type type) {
    static const uint8_t BYTES[TYPE_COUNT] = {1, 2, 4, 1, 2, 4, 2, 4, 8, 8, 8};
    return BYTES[type];
}

INLINE bool is_float(pdec_type type) { return type >= PDEC_FLOAT16 && type <= PDEC_FLOAT64; }
INLINE bool is_unsigned(pdec_type type) { return type <= PDEC_UINT32 || type == PDEC_UINT64; }
INLINE pdec_sample top_bit(pdec_type type) {
    return (pdec_sample)1 << (8 * sample_bytes(type) - 1);
}
INLINE pdec_sample all_bits(pdec_type type) { return 2 * (top_bit(type) - 1) + 1; }

INLINE int mantissa_bits(pdec_type type) {
    return type == PDEC_FLOAT16 ? 10 : type == PDEC_FLOAT32 ? 23 : 52;
}

/* The greatest finite sample. */
INLINE pdec_sample greatest_sample(pdec_type type) {
    if (is_float(type)) return top_bit(type) - 1 - ((pdec_sample)1 << mantissa_bits(type));
    return is_unsigned(type) ? all_bits(type) : top_bit(type) - 1;
}

INLINE bool is_finite(pdec_type type, pdec_sample sample) {
    return !is_float(type) || (sample & ~top_bit(type)) <= greatest_sample(type);
}

/* From an array in the machine's byte order, of 1, 2, 4 or 8 bytes a number. */
INLINE uint64_t load(const void *numbers, size_t index, size_t bytes) {
    switch (bytes) {
    case 1: return ((const uint8_t *)numbers)[index];
    case 2: return ((const uint16_t *)numbers)[index];
    case 4: return ((const uint32_t *)numbers)[index];
    default: return ((const uint64_t *)numbers)[index];
    }
}

INLINE void store(void *numbers, size_t index, size_t bytes, uint64_t number) {
    switch (bytes) {
    case 1: ((uint8_t *)numbers)[index] = (uint8_t)number; break;
    case 2: ((uint16_t *)numbers)[index] = (uint16_t)number; break;
    case 4: ((uint32_t *)numbers)[index] = (uint32_t)number; break;
    default: ((uint64_t *)numbers)[index] = number;
    }
}

/* The low bits of a number, read as two's complement. */
INLINE int64_t sign_extended(pdec_type type, uint64_t number) {
    return (int64_t)(((number & all_bits(type)) ^ top_bit(type)) - top_bit(type));
}

/* Counts the type's values in order: the index on the grid for the bound 0. */
INLINE int64_t rank_of(pdec_type type, pdec_sample sample) {
    if (type == PDEC_UINT64) return (int64_t)(sample ^ top_bit(type));
    if (is_unsigned(type)) return (int64_t)sample;
    if (is_float(type) && sample & top_bit(type)) return -1 - (int64_t)(sample ^ top_bit(type));
    return sign_extended(type, sample);
}

INLINE pdec_sample sample_of_rank(pdec_type type, int64_t rank) {
    if (type == PDEC_UINT64) return (pdec_sample)rank ^ top_bit(type);
    if (is_float(type) && rank < 0) return (pdec_sample)(-1 - rank) | top_bit(type);
    return (pdec_sample)rank & all_bits(type);
}

INLINE double number_of(pdec_type type, pdec_sample sample) {
    if (type == PDEC_FLOAT64) {
        double number;
        memcpy(&number, &sample, sizeof number);
        return number;
    }
    if (type == PDEC_FLOAT32) {
        float number;
        memcpy(&number, &(uint32_t){(uint32_t)sample}, sizeof number);
        return number;
    }
    if (type == PDEC_FLOAT16) {
        int exponent = (int)(sample >> 10 & 31), mantissa = (int)(sample & 1023);
        double size = exponent ? ldexp(1024 + mantissa, exponent - 25) : ldexp(mantissa, -24);
        if (exponent == 31) size = mantissa ? NAN : INFINITY;
        return sample & top_bit(type) ? -size : size;
    }
    return is_unsigned(type) ? (double)sample : (double)sign_extended(type, sample);
}

/* Of finite samples. The two zeros are equal. */
INLINE bool is_less(pdec_type type, pdec_sample one, pdec_sample other) {
    return is_float(type) ? number_of(type, one) < number_of(type, other)
                          : rank_of(type, one) < rank_of(type, other);
}

/* An integer wraps around. */
INLINE pdec_sample negated(pdec_type type, pdec_sample sample) {
    return is_float(type) ? sample ^ top_bit(type) : -sample & all_bits(type);
}

/* To the nearest whole number, ties to even, without a call. */
INLINE double rounded(double number) {
    const double whole_from = 0x1p52;
    double size = fabs(number);
    return size < whole_from ? copysign(size + whole_from - whole_from, number) : number;
}

/* Limits a number that is not NaN to the type's finite range, and rounds it to the type. */
INLINE pdec_sample nearest_sample(pdec_type type, double number) {
    const double greatest = number_of(type, greatest_sample(type));
    if (number >= greatest) return greatest_sample(type);
    if (is_unsigned(type)) return number > 0 ? (pdec_sample)rounded(number) : 0;
    if (!is_float(type)) {
        if (number <= -(double)top_bit(type)) return top_bit(type);
        return (pdec_sample)(int64_t)rounded(number) & all_bits(type);
    }
    if (number <= -greatest) return greatest_sample(type) | top_bit(type);
    if (type == PDEC_FLOAT64) {
        uint64_t bits;
        memcpy(&bits, &number, sizeof bits);
        return bits;
    }
    if (type == PDEC_FLOAT32) {
        uint32_t bits;
        memcpy(&bits, &(float){(float)number}, sizeof bits);
        return bits;
    }
    /* A mantissa that rounds up to 2048 carries into the exponent, as it should. */
    int exponent = fabs(number) < 0x1p-14 ? -14 : ilogb(number);
    double mantissa = rounded(ldexp(fabs(number), 10 - exponent));
    pdec_sample size = ((pdec_sample)(exponent + 14) << 10) + (pdec_sample)mantissa;
    return signbit(number) ? size | top_bit(type) : size;
}

/* A type, and the sample that marks a missing one. */
typedef struct pdec_format {
    pdec_type type;
    bool has_nodata;
    pdec_sample nodata;
} pdec_format;

/* As numbers compare: the two zeros are equal. */
INLINE bool is_nodata(pdec_format format, pdec_sample sample) {
    if (!format.has_nodata) return false;
    bool zeros = is_float(format.type) && ((sample | format.nodata) & ~top_bit(format.type)) == 0;
    return sample == format.nodata || zeros;
}

INLINE bool is_missing(pdec_format format, pdec_sample sample) {
    return !is_finite(format.type, sample) || is_nodata(format, sample);
}

/* A finite sample, moved on to the type's next value if it would pass for a missing one. */
INLINE pdec_sample avoiding_nodata(pdec_format format, pdec_sample sample) {
    const pdec_type type = format.type;
    if (!is_nodata(format, sample)) return sample;
    if (is_float(type) && sample == top_bit(type)) sample = 0;
    return sample_of_rank(type, rank_of(type, sample) + (sample == greatest_sample(type) ? -1 : 1));
}
