/* The vector layer without intrinsics, for any CPU. */

#define EACH_LANE(expression) \
    vec result; \
    UNROLL for (int lane = 0; lane < LANES; lane++) result[lane] = expression; \
    return result

INLINE vec vmin(vec a, vec b) { return choose(a < b, a, b); }
INLINE vec vmax(vec a, vec b) { return choose(a > b, a, b); }
INLINE vec vsqrt(vec a) { EACH_LANE(sqrt(a[lane])); }
INLINE vec vround(vec a) { EACH_LANE(rint(a[lane])); }

INLINE void load_pairs(const real *base, const int *index, vec *a, vec *b) {
    vec first, second;
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        first[lane] = base[index[lane]];
        second[lane] = base[index[lane] + 1];
    }
    *a = first;
    *b = second;
}

INLINE quad sum_xyz(vec x, vec y, vec z) {
    quad sum = {x[0], y[0], z[0], 0};
    UNROLL for (int lane = 1; lane < LANES; lane++) sum += (quad){x[lane], y[lane], z[lane], 0};
    return sum;
}

INLINE unsigned sign_bits(search_mask value) {
    unsigned bits = 0;
    UNROLL for (int lane = 0; lane < SEARCH_LANES; lane++) bits |= (unsigned)(value[lane] < 0) << lane;
    return bits;
}

INLINE search_vec search_min(search_vec a, search_vec b) {
    search_mask first = a < b;
    return (search_vec)((first & (search_mask)a) | (~first & (search_mask)b));
}
