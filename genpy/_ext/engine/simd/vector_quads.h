/* Gathers and scatters of rows of four values, such as x, y, z and charge.
 *
 * Each path supplies these:
 *   load_quads(base, index, columns)          columns[k][lane] = base[index[lane] + k]
 *   add_to_quads(base, index, x, y, z)        adds to the first three values of each row, lane after lane
 *   store_chosen_indices(to, bits, index)     the chosen lanes, packed. It may write a whole vector
 */

/* The places of the set bits of each byte, in rising order. */
#define PAST(byte, n, place) (__builtin_popcount((byte) & ((2 << place) - 1)) <= n)
#define PLACE(b, n) (PAST(b, n, 0) + PAST(b, n, 1) + PAST(b, n, 2) + PAST(b, n, 3) + PAST(b, n, 4) + PAST(b, n, 5) + PAST(b, n, 6))
#define PLACES_1(b) {PLACE(b, 0), PLACE(b, 1), PLACE(b, 2), PLACE(b, 3), PLACE(b, 4), PLACE(b, 5), PLACE(b, 6), PLACE(b, 7)}
#define PLACES_4(b) PLACES_1(b), PLACES_1(b + 1), PLACES_1(b + 2), PLACES_1(b + 3)
#define PLACES_16(b) PLACES_4(b), PLACES_4(b + 4), PLACES_4(b + 8), PLACES_4(b + 12)
#define PLACES_64(b) PLACES_16(b), PLACES_16(b + 16), PLACES_16(b + 32), PLACES_16(b + 48)
typedef uint16_t eight_shorts __attribute__((vector_size(16), aligned(2), may_alias));
static const eight_shorts PLACES_OF_BITS[256] __attribute__((aligned(16))) = {PLACES_64(0), PLACES_64(64), PLACES_64(128), PLACES_64(192)};

typedef int32_t eight_ints __attribute__((vector_size(32), aligned(4), may_alias));

INLINE eight_ints load_shorts(const uint16_t *from) {
#if defined PATH_AVX2 || defined PATH_AVX512
    /* GCC would convert the two halves apart. */
    return (eight_ints)_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)from));
#else
    return __builtin_convertvector(*(const eight_shorts *)from, eight_ints);
#endif
}

INLINE const real *row_at(const real *base, const int *index, int lane) { return base + (unsigned)index[lane]; }

/* Places are read before the first store, or each would wait for the store before it. */
typedef struct { unsigned lane[LANES]; } Places;

INLINE Places read_places(const int *index) {
    Places places;
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        places.lane[lane] = index[lane];
        if (LANES <= 8) __asm__ volatile("" : "+r"(places.lane[lane]));
    }
    return places;
}

INLINE void add_to_row(real *base, const Places *places, int lane, quad value) { *(loose_quad *)(base + places->lane[lane]) += value; }

#if defined PRECISION_SINGLE && !defined PATH_PLAIN

/* A vector is LANES / 4 blocks of four floats. Block b of `rows[k]` is the row of lane 4 b + k. */
#if defined PATH_AVX512
INLINE vec load_rows(const real *base, const int *index, int k) {
    vec rows = _mm512_castps128_ps512(_mm_loadu_ps(row_at(base, index, k)));
    rows = _mm512_insertf32x4(rows, _mm_loadu_ps(row_at(base, index, k + 4)), 1);
    rows = _mm512_insertf32x4(rows, _mm_loadu_ps(row_at(base, index, k + 8)), 2);
    return _mm512_insertf32x4(rows, _mm_loadu_ps(row_at(base, index, k + 12)), 3);
}
#elif defined PATH_AVX2
INLINE vec load_rows(const real *base, const int *index, int k) {
    return _mm256_loadu2_m128(row_at(base, index, k + 4), row_at(base, index, k));
}
#else
INLINE vec load_rows(const real *base, const int *index, int k) { return load(row_at(base, index, k)); }
#endif

INLINE void transpose_blocks(vec v[4]) {
#ifdef PATH_NEON
    vec a = vzip1q_f32(v[0], v[2]), b = vzip1q_f32(v[1], v[3]), c = vzip2q_f32(v[0], v[2]), d = vzip2q_f32(v[1], v[3]);
    v[0] = vzip1q_f32(a, b), v[1] = vzip2q_f32(a, b), v[2] = vzip1q_f32(c, d), v[3] = vzip2q_f32(c, d);
#else
    vec a = X86(shuffle)(v[0], v[1], 0x44), b = X86(shuffle)(v[2], v[3], 0x44);
    vec c = X86(shuffle)(v[0], v[1], 0xee), d = X86(shuffle)(v[2], v[3], 0xee);
    v[0] = X86(shuffle)(a, b, 0x88), v[1] = X86(shuffle)(a, b, 0xdd);
    v[2] = X86(shuffle)(c, d, 0x88), v[3] = X86(shuffle)(c, d, 0xdd);
#endif
}

INLINE void load_quads(const real *base, const int *index, vec columns[4]) {
    UNROLL for (int k = 0; k < 4; k++) columns[k] = load_rows(base, index, k);
    transpose_blocks(columns);
}

INLINE void add_to_quads(real *base, const int *index, vec x, vec y, vec z) {
    const Places places = read_places(index);
    union { vec rows[4]; quad blocks[4][LANES / 4]; } sums = {{x, y, z}};
    transpose_blocks(sums.rows);
    UNROLL for (int lane = 0; lane < LANES; lane++) add_to_row(base, &places, lane, sums.blocks[lane % 4][lane / 4]);
}

#else

INLINE void load_quads(const real *base, const int *index, vec columns[4]) {
    load_pairs(base, index, columns, columns + 1);
    load_pairs(base + 2, index, columns + 2, columns + 3);
}

INLINE void add_to_quads(real *base, const int *index, vec x, vec y, vec z) {
    const Places places = read_places(index);
#if defined PATH_AVX2 || defined PATH_AVX512
    union { vec whole[3]; quad fours[3][LANES / 4]; } sums = {{x, y, z}};
    UNROLL for (int four = 0; four < LANES / 4; four++) {
        quad xs = sums.fours[0][four], ys = sums.fours[1][four], zs = sums.fours[2][four], zero = {0};
        quad xy[2] = {_mm256_unpacklo_pd(xs, ys), _mm256_unpackhi_pd(xs, ys)};
        quad z0[2] = {_mm256_unpacklo_pd(zs, zero), _mm256_unpackhi_pd(zs, zero)};
        UNROLL for (int k = 0; k < 2; k++) {
            add_to_row(base, &places, 4 * four + k, _mm256_permute2f128_pd(xy[k], z0[k], 0x20));
            add_to_row(base, &places, 4 * four + k + 2, _mm256_permute2f128_pd(xy[k], z0[k], 0x31));
        }
    }
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) add_to_row(base, &places, lane, (quad){x[lane], y[lane], z[lane], 0});
#endif
}

#endif

INLINE void store_chosen_indices(int *to, unsigned bits, const int *index) {
#if defined __AVX512F__ && LANES == 16
    __m512i all = _mm512_loadu_si512(index);
    _mm512_storeu_si512(to, _mm512_mask_compress_epi32(all, bits, all));
#elif (defined PATH_AVX2 || defined PATH_AVX512) && LANES >= 8
    UNROLL for (int first = 0; first < LANES; first += 8, to += __builtin_popcount(bits & 255), bits >>= 8) {
        __m256i places = _mm256_cvtepu16_epi32((__m128i)PLACES_OF_BITS[bits & 255]);
        __m256i chosen = _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const __m256i *)(index + first)), places);
        _mm256_storeu_si256((__m256i *)to, chosen);
    }
#elif defined PATH_AVX2
    __m128i places = _mm_cvtepu16_epi32((__m128i)PLACES_OF_BITS[bits]);
    _mm_storeu_ps((float *)to, _mm_permutevar_ps(_mm_loadu_ps((const float *)index), places));
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) *to = index[lane], to += bits >> lane & 1;
#endif
}

INLINE lane_set lanes_with_bit(mask values, int bit) {
    mask wanted = ((real_bits)1 << bit) - (mask){0};
#if defined PATH_AVX512 && defined __AVX512F__
    return IF_DOUBLE(_mm512_test_epi64_mask, _mm512_test_epi32_mask)((__m512i)values, (__m512i)wanted);
#else
    return (values & wanted) == wanted;
#endif
}
