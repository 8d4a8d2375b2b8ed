/* The vector layer on AVX2 with FMA. */
#define X86(name) IF_DOUBLE(_mm256_##name##_pd, _mm256_##name##_ps)
#include "engine/simd/vector_x86.h"

INLINE vec vround(vec a) { return X86(round)(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }

#ifdef PRECISION_DOUBLE

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec even = _mm256_loadu2_m128d(base + index[2], base + index[0]);
    vec odd = _mm256_loadu2_m128d(base + index[3], base + index[1]);
    *a = _mm256_unpacklo_pd(even, odd);
    *b = _mm256_unpackhi_pd(even, odd);
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    vec xy = _mm256_unpacklo_pd(x, y) + _mm256_unpackhi_pd(x, y);
    vec zz = z + _mm256_permute_pd(z, 5);
    return _mm256_blend_pd(xy, zz, 12) + _mm256_permute2f128_pd(xy, zz, 0x21);
}

#else

INLINE vec vrsqrt(vec a) {
    vec guess = _mm256_rsqrt_ps(a);
    return (-0.5f * guess) * ((a * guess) * guess - 3);
}

INLINE __m128 load_two_pairs(const real *first, const real *second) {
    return _mm_loadh_pi(_mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)first)), (const __m64 *)second);
}

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec low = _mm256_set_m128(load_two_pairs(base + index[4], base + index[5]),
                              load_two_pairs(base + index[0], base + index[1]));
    vec high = _mm256_set_m128(load_two_pairs(base + index[6], base + index[7]),
                               load_two_pairs(base + index[2], base + index[3]));
    *a = _mm256_shuffle_ps(low, high, 0x88);
    *b = _mm256_shuffle_ps(low, high, 0xdd);
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    vec xxyy = _mm256_blend_ps(x, y, 0xcc) + _mm256_shuffle_ps(x, y, 0x4e);
    vec zzzz = z + _mm256_permute_ps(z, 0x4e);
    vec xyzz = _mm256_shuffle_ps(xxyy, zzzz, 0x08) + _mm256_shuffle_ps(xxyy, zzzz, 0x5d);
    return _mm256_castps256_ps128(xyzz) + _mm256_extractf128_ps(xyzz, 1);
}

#endif
