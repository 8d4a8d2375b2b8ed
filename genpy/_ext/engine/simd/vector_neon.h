/* The vector layer on 64-bit ARM. */
#include <arm_neon.h>

INLINE unsigned sign_bits(search_mask value) {
    return vaddvq_s32((int32x4_t)((value >> 31) & (search_mask){1, 2, 4, 8}));
}

INLINE search_vec search_min(search_vec a, search_vec b) { return vminq_f32(a, b); }

#define NEON(name) IF_DOUBLE(name##_f64, name##_f32)
INLINE vec vmin(vec a, vec b) { return NEON(vminnmq)(a, b); }
INLINE vec vmax(vec a, vec b) { return NEON(vmaxnmq)(a, b); }
INLINE vec vround(vec a) { return NEON(vrndnq)(a); }

#ifdef PRECISION_DOUBLE

INLINE vec vsqrt(vec a) { return vsqrtq_f64(a); }

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec first = vld1q_f64(base + index[0]), second = vld1q_f64(base + index[1]);
    *a = vzip1q_f64(first, second);
    *b = vzip2q_f64(first, second);
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    vec xy = vpaddq_f64(x, y), zz = vpaddq_f64(z, z);
    return (quad){xy[0], xy[1], zz[0], zz[1]};
}

#else

/* The estimate has only eight bits, so it takes two Newton steps. */
INLINE vec vrsqrt(vec a) {
    vec guess = vrsqrteq_f32(a);
    guess *= vrsqrtsq_f32(a * guess, guess);
    return guess * vrsqrtsq_f32(a * guess, guess);
}

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec low = vcombine_f32(vld1_f32(base + index[0]), vld1_f32(base + index[1]));
    vec high = vcombine_f32(vld1_f32(base + index[2]), vld1_f32(base + index[3]));
    *a = vuzp1q_f32(low, high);
    *b = vuzp2q_f32(low, high);
}

INLINE quad sum_xyz(vec x, vec y, vec z) { return vpaddq_f32(vpaddq_f32(x, y), vpaddq_f32(z, z)); }

#endif
