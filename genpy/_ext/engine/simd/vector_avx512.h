/* The vector layer on AVX-512 (F, DQ, BW and VL). */
#define X86(name) IF_DOUBLE(_mm512_##name##_pd, _mm512_##name##_ps)
#include "engine/simd/vector_x86.h"

INLINE vec vround(vec a) { return X86(roundscale)(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }

#ifdef PRECISION_DOUBLE

/* The pairs of lanes 0, 2, 4 and 6. */
INLINE vec load_even_pairs(const real *base, const int *index) {
    vec pairs = _mm512_castpd128_pd512(_mm_loadu_pd(base + index[0]));
    pairs = _mm512_insertf64x2(pairs, _mm_loadu_pd(base + index[2]), 1);
    pairs = _mm512_insertf64x2(pairs, _mm_loadu_pd(base + index[4]), 2);
    return _mm512_insertf64x2(pairs, _mm_loadu_pd(base + index[6]), 3);
}

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec even = load_even_pairs(base, index), odd = load_even_pairs(base, index + 1);
    *a = _mm512_unpacklo_pd(even, odd);
    *b = _mm512_unpackhi_pd(even, odd);
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    vec xy = _mm512_unpacklo_pd(x, y) + _mm512_unpackhi_pd(x, y);
    vec zz = z + _mm512_unpackhi_pd(z, z);
    quad xy_half = _mm512_castpd512_pd256(xy) + _mm512_extractf64x4_pd(xy, 1);
    quad zz_half = _mm512_castpd512_pd256(zz) + _mm512_extractf64x4_pd(zz, 1);
    return _mm256_blend_pd(xy_half, zz_half, 12) + _mm256_permute2f128_pd(xy_half, zz_half, 0x21);
}

#else

INLINE vec vrsqrt(vec a) {
    vec guess = _mm512_rsqrt14_ps(a);
    return (-0.5f * guess) * ((a * guess) * guess - 3);
}

/* A pair of floats is as wide as a double, so one gather brings eight. */
INLINE vec load_eight_pairs(const real *base, const int *index) {
    return _mm512_castpd_ps(_mm512_i32gather_pd(_mm256_loadu_si256((const __m256i *)index), base, 4));
}

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    const mask even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    vec low = load_eight_pairs(base, index), high = load_eight_pairs(base, index + 8);
    *a = _mm512_permutex2var_ps(low, (__m512i)even, high);
    *b = _mm512_permutex2var_ps(low, (__m512i)(even + 1), high);
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    vec xxyy = _mm512_mask_blend_ps(0xcccc, x, y) + _mm512_shuffle_ps(x, y, 0x4e);
    vec zzzz = z + _mm512_shuffle_ps(z, z, 0x4e);
    vec xyzz = _mm512_shuffle_ps(xxyy, zzzz, 0x08) + _mm512_shuffle_ps(xxyy, zzzz, 0x5d);
    __m256 half = _mm512_castps512_ps256(xyzz) + _mm512_extractf32x8_ps(xyzz, 1);
    return _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
}

#endif
