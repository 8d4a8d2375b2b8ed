/* Elementary functions for inner loops, whose constants can take up a factor such as log2(e). */

/* 2^x, to 2e-14 or 1e-7: Taylor's series, economised with Chebyshev polynomials. It is constant below 2^-115, or
 * 2^-43 in single precision, where products of smaller values would be subnormal, and slow. */
INLINE vec vexp2(vec x) {
#ifdef PRECISION_DOUBLE
    static const double series[] = {1.0000000000000135,     0.69314718055995,       0.240226506956403,
                                    0.05550410866444768,    0.009618129193942167,   0.0013333558230170627,
                                    0.00015403433746224196, 1.5252657257186041e-05, 1.3259646250270451e-06,
                                    1.020869083593037e-07};
#else
    static const double series[] = {1.0000000754953489,  0.6931472067106199,   0.240221073558304,
                                    0.05550327214209201, 0.009676037097871371, 0.0013400432165385696};
#endif
    typedef IF_DOUBLE(uint64_t, uint32_t) words __attribute__((vector_size(VECTOR_BYTES)));
    /* Adding this rounds to a whole number, and leaves it in the lowest bits. */
    const real rounder = IF_DOUBLE(0x1.8p52, 0x1.8p23);
    x = vmax(x, splat(IF_DOUBLE(-115, -43)));
    vec whole = x + rounder, power = polynomial(series, IF_DOUBLE(9, 5), x - (whole - rounder));
    return (vec)((words)power + ((words)whole << IF_DOUBLE(52, 23)));
}

/* The square root of positive, finite values. */
INLINE vec quick_sqrt(vec a) {
#if defined PRECISION_DOUBLE && !defined PATH_AVX512
    return vsqrt(a);
#else
    return a * quick_rsqrt(a);
#endif
}

/* As `lanes_of`. With few lanes, one load does it. */
INLINE lane_set quick_lanes_of(unsigned bits) {
#if LANES == 4
#define SET(n) {-(n & 1), -(n >> 1 & 1), -(n >> 2 & 1), -(n >> 3)}
    static const mask sets[] = {SET(0), SET(1), SET(2),  SET(3),  SET(4),  SET(5),  SET(6),  SET(7),
                                SET(8), SET(9), SET(10), SET(11), SET(12), SET(13), SET(14), SET(15)};
#undef SET
    return sets[bits];
#else
    return lanes_of(bits);
#endif
}

/* 1/sqrt(a) for a within the range of single precision. Where `quick_rsqrt` divides, this leaves the divider free. */
INLINE vec refined_rsqrt(vec a) {
#if defined PATH_AVX2 && defined PRECISION_DOUBLE
    vec guess = _mm256_cvtps_pd(_mm_rsqrt_ps(_mm256_cvtpd_ps(a))), e = 1 - (a * guess) * guess;
    return guess + (guess * e) * ((1 / 2. + 3 / 8. * e) + (e * e) * (5 / 16. + 35 / 128. * e));
#else
    return quick_rsqrt(a);
#endif
}
