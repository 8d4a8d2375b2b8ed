/* Lane sets and elementary functions over the vector layer. The functions are good to a few units in the last place.
 *
 * Each path supplies these:
 *   lane_set, with lanes_of(bits), bits_of(set), below(set, a, b) and only(set, value), which zeroes the other lanes
 *   quick_inverse, quick_rsqrt          for positive, finite values
 *   times_power_of_two(value, n)        n is whole, and the result a normal number
 *   split_exponent(value, &exponent)    the mantissa, from 1 to 2
 *   store_chosen(to, bits, value)       the chosen lanes, packed. It may write a whole vector
 */
#define ALL_LANES ((1u << LANES) - 1)

#if defined PATH_AVX512 && defined __AVX512F__

typedef IF_DOUBLE(__mmask8, __mmask16) lane_set;

INLINE lane_set lanes_of(unsigned bits) { return bits; }
INLINE unsigned bits_of(lane_set set) { return set; }
INLINE lane_set below(lane_set set, vec a, vec b) {
    return IF_DOUBLE(_mm512_mask_cmp_pd_mask, _mm512_mask_cmp_ps_mask)(set, a, b, _CMP_LT_OQ);
}
INLINE vec only(lane_set set, vec value) { return X86(maskz_mov)(set, value); }
INLINE unsigned bits_where(mask where) { return IF_DOUBLE(_mm512_movepi64_mask, _mm512_movepi32_mask)((__m512i)where); }

/* The estimates have 14 bits. One step of fourth order gives 56, and one of second order 28. */
INLINE vec quick_inverse(vec a) {
    vec guess = X86(rcp14)(a), error = 1 - a * guess;
    guess += guess * error;
    return IF_DOUBLE(guess + guess * (error * error), guess);
}

INLINE vec quick_rsqrt(vec a) {
    vec guess = X86(rsqrt14)(a), error = 1 - (a * guess) * guess;
    return guess + (guess * error) * IF_DOUBLE((0.5 + error * (0.375 + error * 0.3125)), 0.5f);
}

INLINE vec times_power_of_two(vec value, vec n) { return X86(scalef)(value, n); }

INLINE vec split_exponent(vec value, vec *exponent) {
    *exponent = X86(getexp)(value);
    return X86(getmant)(value, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
}

INLINE void store_chosen(real *to, unsigned bits, vec value) { store(to, X86(mask_compress)(value, bits, value)); }

#else

typedef mask lane_set;

#if defined PATH_AVX2
INLINE unsigned bits_where(mask where) { return X86(movemask)((vec)where); }
#else
INLINE unsigned bits_where(mask where) { return bits_of_mask(where); }
#endif
INLINE lane_set lanes_of(unsigned bits) { return ((real_bits)bits & lane_weights()) == lane_weights(); }
INLINE unsigned bits_of(lane_set set) { return bits_where(set); }
INLINE lane_set below(lane_set set, vec a, vec b) { return set & (a < b); }
INLINE vec only(lane_set set, vec value) { return keep(set, value); }
INLINE vec quick_inverse(vec a) { return 1 / a; }
INLINE vec quick_rsqrt(vec a) { return vrsqrt(a); }

#define FRACTION_BITS IF_DOUBLE(52, 23)
#define EXPONENT_BIAS IF_DOUBLE(1023, 127)
/* From this number upward, the lowest bits of a float are its whole part. */
#define WHOLE_NUMBERS ((real)((real_bits)1 << FRACTION_BITS))

INLINE vec times_power_of_two(vec value, vec n) {
    return value * (vec)((mask)(n + (WHOLE_NUMBERS + EXPONENT_BIAS)) << FRACTION_BITS);
}

INLINE vec split_exponent(vec value, vec *exponent) {
    *exponent = (vec)((mask)value >> FRACTION_BITS | (mask)splat(WHOLE_NUMBERS)) - (WHOLE_NUMBERS + EXPONENT_BIAS);
    return (vec)(((mask)value & (((real_bits)1 << FRACTION_BITS) - 1)) | (mask)splat(1));
}

INLINE void store_chosen(real *to, unsigned bits, vec value) {
#if defined PATH_AVX2 && defined PRECISION_DOUBLE
#define HALVES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
    static const search_mask orders[16] = {
        HALVES(0, 0, 0, 0), HALVES(0, 0, 0, 0), HALVES(1, 0, 0, 0), HALVES(0, 1, 0, 0), HALVES(2, 0, 0, 0), HALVES(0, 2, 0, 0),
        HALVES(1, 2, 0, 0), HALVES(0, 1, 2, 0), HALVES(3, 0, 0, 0), HALVES(0, 3, 0, 0), HALVES(1, 3, 0, 0), HALVES(0, 1, 3, 0),
        HALVES(2, 3, 0, 0), HALVES(0, 2, 3, 0), HALVES(1, 2, 3, 0), HALVES(0, 1, 2, 3)};
#undef HALVES
    store(to, (vec)_mm256_permutevar8x32_ps((__m256)value, (__m256i)orders[bits]));
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) *to = value[lane], to += bits >> lane & 1;
#endif
}

#endif

/* The sum of c[n] x^n. Even and odd powers go in two chains, which halves the wait. */
INLINE vec polynomial(const double *c, int degree, vec x) {
    vec x2 = x * x, chain[2] = {splat(c[degree]), splat(c[degree - 1])};
    UNROLL for (int n = degree - 2; n >= 0; n--) chain[(degree - n) & 1] = chain[(degree - n) & 1] * x2 + (real)c[n];
    return chain[degree & 1] + x * chain[~degree & 1];
}

/* e^x, but at least e^-80, so that no number is subnormal. */
INLINE vec vexp(vec x) {
    static const double series[] = {1, 1, 1 / 2., 1 / 6., 1 / 24., 1 / 120., 1 / 720., 1 / 5040., 1 / 40320.,
                                    1 / 362880., 1 / 3628800., 1 / 39916800., 1 / 479001600.};
    x = vmax(x, splat(-80));
    vec n = vround(x * (real)M_LOG2E);
    return times_power_of_two(polynomial(series, IF_DOUBLE(12, 6), x - n * (real)M_LN2), n);
}

/* log(m) = 2 atanh((m - 1)/(m + 1)), for a mantissa m between 1/sqrt(2) and sqrt(2). */
INLINE vec vlog(vec x) {
    static const double series[] = {2, 2 / 3., 2 / 5., 2 / 7., 2 / 9., 2 / 11., 2 / 13., 2 / 15., 2 / 17., 2 / 19.};
    vec exponent;
    split_exponent(x * (real)M_SQRT2, &exponent);
    vec m = times_power_of_two(x, -exponent), t = (m - 1) * quick_inverse(m + 1);
    return exponent * (real)M_LN2 + t * polynomial(series, IF_DOUBLE(9, 4), t * t);
}

/* The sine and the cosine of an angle from -pi/2 to pi/2. */
INLINE void near_sincos(vec angle, vec *sine, vec *cosine) {
    static const double odd[] = {1, -1 / 6., 1 / 120., -1 / 5040., 1 / 362880., -1 / 39916800., 1 / 6227020800.,
                                 -1 / 1307674368000.};
    static const double even[] = {1, -1 / 2., 1 / 24., -1 / 720., 1 / 40320., -1 / 3628800., 1 / 479001600.,
                                  -1 / 87178291200., 1 / 20922789888000.};
    vec half = (real)0.5 * angle, square = half * half;
    vec s = half * polynomial(odd, IF_DOUBLE(7, 4), square), c = polynomial(even, IF_DOUBLE(8, 5), square);
    *sine = 2 * s * c, *cosine = 1 - 2 * s * s;
}

/* The angle in [-pi, pi] of a point on the unit circle, with no division. The point is folded into the first
 * octant and turned back by pi/8, which leaves a sine small enough for the arcsine's series. */
INLINE vec quick_angle(vec cosine, vec sine) {
    static const double series[] = {1, 1 / 6., 3 / 40., 5 / 112., 35 / 1152., 63 / 2816., 231 / 13312., 143 / 10240.,
                                    6435 / 557056., 12155 / 1245184., 46189 / 5505024., 88179 / 12058624.,
                                    676039 / 104857600., 1300075 / 226492416., 5014575 / 973078528.,
                                    9694845 / 2080374784.};
    vec x = vabs(cosine), y = vabs(sine);
    vec t = vmin(x, y) * (real)0.92387953251128676 - vmax(x, y) * (real)0.38268343236508977;
    vec angle = (real)(M_PI / 8) + t * polynomial(series, IF_DOUBLE(15, 6), t * t);
    angle = choose(y > x, (real)M_PI_2 - angle, angle);
    angle = choose(cosine < 0, (real)M_PI - angle, angle);
    return (vec)((mask)angle ^ ((mask)sine & (mask)splat(-0.0)));
}
