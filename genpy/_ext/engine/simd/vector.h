/* The vector layer. Kernels use C's operators on `vec`, and the functions here for the rest.
 *
 * Each path supplies these:
 *   vmin, vmax, vsqrt, vround, vrsqrt    lane by lane; vmin and vmax return either value for a NaN
 *   load_pairs(base, index, &a, &b)      a[lane] = base[index[lane]], b[lane] = the value after it
 *   sum_xyz(x, y, z)                     the three sums over lanes; the fourth value is arbitrary
 *   sign_bits(v), search_min(a, b)       for search vectors: a bit for each lane, and the smaller values
 */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
/* In a loop, stops the compiler from copying constants out of `*pointer` when they cannot all stay in registers. */
#define KEEP_IN_MEMORY(pointer) __asm__("" : "+r"(pointer))

#if defined PATH_AVX512
#define PATH_NAME avx512
#define VECTOR_BYTES 64
#elif defined PATH_AVX2
#define PATH_NAME avx2
#define VECTOR_BYTES 32
#elif defined PATH_NEON
#define PATH_NAME neon
#define VECTOR_BYTES 16
#else
#define PATH_NAME plain
#define VECTOR_BYTES 16
#endif

#ifdef PRECISION_DOUBLE
#define PRECISION_NAME double
#define IF_DOUBLE(yes, no) yes
#else
#define PRECISION_NAME single
#define IF_DOUBLE(yes, no) no
#endif

typedef IF_DOUBLE(double, float) real;
typedef IF_DOUBLE(int64_t, int32_t) real_bits;
#define LANES (VECTOR_BYTES / IF_DOUBLE(8, 4))
#define CLUSTER 8
/* The search for neighbours is in single precision whatever the kernel's. */
#define SEARCH_LANES (VECTOR_BYTES / 4 < CLUSTER ? VECTOR_BYTES / 4 : CLUSTER)

typedef real vec __attribute__((vector_size(VECTOR_BYTES)));
typedef real_bits mask __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t ivec __attribute__((vector_size(LANES * 4)));
typedef real quad __attribute__((vector_size(4 * sizeof(real))));
typedef float search_vec __attribute__((vector_size(SEARCH_LANES * 4)));
typedef int32_t search_mask __attribute__((vector_size(SEARCH_LANES * 4)));

/* The same types at any address. */
typedef vec loose_vec __attribute__((aligned(sizeof(real)), may_alias));
typedef ivec loose_ivec __attribute__((aligned(4), may_alias));
typedef quad loose_quad __attribute__((aligned(sizeof(real)), may_alias));
typedef search_vec loose_search_vec __attribute__((aligned(4), may_alias));

INLINE vec splat(real value) { return value - (vec){0}; }
INLINE vec load(const real *from) { return *(const loose_vec *)from; }
INLINE void store(real *to, vec value) { *(loose_vec *)to = value; }
INLINE vec keep(mask where, vec value) { return (vec)(where & (mask)value); }
INLINE vec choose(mask where, vec yes, vec no) { return (vec)((where & (mask)yes) | (~where & (mask)no)); }
INLINE vec vabs(vec value) { return (vec)((mask)value & ~(mask)splat(-0.0)); }

#if defined PATH_AVX512
#include "engine/simd/vector_avx512.h"
#elif defined PATH_AVX2
#include "engine/simd/vector_avx2.h"
#elif defined PATH_NEON
#include "engine/simd/vector_neon.h"
#else
#include "engine/simd/vector_plain.h"
#endif

#if defined PRECISION_DOUBLE || defined PATH_PLAIN
INLINE vec vrsqrt(vec a) { return 1 / vsqrt(a); }
#endif

/* Makes the compiler compute a value here, and not where it is used. */
INLINE vec pinned(vec value) {
#if (defined PATH_AVX512 && defined __AVX512F__) || (defined PATH_AVX2 && defined __AVX2__)
    __asm__ volatile("" : "+v"(value));
#elif defined __aarch64__
    __asm__ volatile("" : "+w"(value));
#endif
    return value;
}

INLINE double sum_lanes(vec value) {
    double sum = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) sum += value[lane];
    return sum;
}

INLINE mask lane_weights(void) {
    mask weights;
    UNROLL for (int lane = 0; lane < LANES; lane++) weights[lane] = 1 << lane;
    return weights;
}

INLINE unsigned bits_of_mask(mask where) {
    mask weights = where & lane_weights();
    unsigned bits = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) bits |= weights[lane];
    return bits;
}

INLINE ivec truncated(vec value) { return __builtin_convertvector(value, ivec); }
INLINE vec to_real(ivec value) { return __builtin_convertvector(value, vec); }

INLINE void store_indices(int (*to)[LANES], ivec value) {
    *(loose_ivec *)*to = value;
    /* Makes the compiler read the lanes back from memory, which is cheaper than extracting them. */
    __asm__("" : "+m"(*to));
}
