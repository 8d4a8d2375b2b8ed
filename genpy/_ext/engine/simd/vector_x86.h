/* What AVX2 and AVX-512 share. X86(name) is the intrinsic for `vec`. */
#include <immintrin.h>

INLINE unsigned sign_bits(search_mask value) { return _mm256_movemask_ps((__m256)value); }
INLINE search_vec search_min(search_vec a, search_vec b) { return _mm256_min_ps(a, b); }
INLINE vec vmin(vec a, vec b) { return X86(min)(a, b); }
INLINE vec vmax(vec a, vec b) { return X86(max)(a, b); }
INLINE vec vsqrt(vec a) { return X86(sqrt)(a); }
