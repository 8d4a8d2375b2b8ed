/* Gaussian numbers in bulk. `widths` go on for a vector beyond their end. */
#include "random/dsfmt.h"

INLINE double next_signed(uint64_t *words, int *next_word) {
    double value;
    if (*next_word == STREAM_WORDS) refill_stream(words), *next_word = 0;
    memcpy(&value, words + (*next_word)++, sizeof value);
    return 2 * value - 3;
}

/* The first half of Marsaglia's polar method: a coordinate of points in the unit circle, and their squared radii.
 * GENESIS keeps only the first number of each pair. No word is taken beyond those of the last point. */
INLINE void draw_in_circle(int keeps, uint64_t *words, int *next_word, long count, double *values, double *squares) {
    int next = *next_word, offsets[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) offsets[lane] = 2 * lane;
    for (long done = 0; done < count;) {
        for (; done + LANES <= count && next + 2 * LANES <= STREAM_WORDS; next += 2 * LANES) {
            vec u, v;
            load_pairs((const double *)words + next, offsets, &u, &v);
            u = 2 * u - 3, v = 2 * v - 3;
            vec square = u * u + v * v;
            unsigned inside = bits_of(below(below(lanes_of(ALL_LANES), square, splat(1)), splat(0), square));
            if (keeps) store_chosen(values + done, inside, u), store_chosen(squares + done, inside, square);
            done += __builtin_popcount(inside);
        }
        if (done == count) break;
        double u = next_signed(words, &next), v = next_signed(words, &next), square = u * u + v * v;
        if (keeps) values[done] = u, squares[done] = square;
        done += (square < 1) & (square > 0);
    }
    *next_word = next;
}

static void skip_gaussians(uint64_t *words, int *next_word, long count) { draw_in_circle(0, words, next_word, count, NULL, NULL); }

/* Draws values with the standard deviation `scale` times their widths, in runs that fit the nearest cache. */
static void stream_gaussians(uint64_t *words, int *next_word, long count, const double *widths, double scale, double *values) {
    enum { RUN = 768 };
    double points[RUN + LANES], squares[RUN + LANES], logs[RUN];
    for (; count > 0; count -= RUN, widths += RUN, values += RUN) {
        const int length = count < RUN ? count : RUN;
        draw_in_circle(1, words, next_word, length, points, squares);
        store(points + length, splat(0)), store(squares + length, splat(0.5));
        for (int i = 0; i < length; i += LANES) store(logs + i, -2 * vlog(load(squares + i)));
        for (int i = 0; i < length; i += LANES) {
            vec log = load(logs + i), value = (scale * load(widths + i) * load(points + i)) * log * refined_rsqrt(log * load(squares + i));
            if (i + LANES <= length) store(values + i, value);
            else for (int lane = 0; i + lane < length; lane++) values[i + lane] = value[lane];
        }
    }
}

typedef uint64_t wide_words __attribute__((vector_size(VECTOR_BYTES)));

/* A word of 32 bits, as a fraction of 2^32. */
INLINE vec word_fraction(wide_words word) { return (vec)(word << 20 | (wide_words)splat(1)) - 1; }

/* Box and Muller's method on Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), whose counter is an atom's place and
 * the key's third word. `count` is in atoms, and each has three widths and three values. */
static void counter_gaussians(const uint32_t *key, const int *places, long count, const double *widths, double scale,
                              double *values) {
    const uint64_t low = 0xFFFFFFFF;
    for (long first = 0; first < count; first += LANES) {
        wide_words w[4] = {{0}, key[2] + (wide_words){0}}, place = {0};
        UNROLL for (int lane = 0; lane < LANES; lane++) place[lane] = places[first + lane < count ? first + lane : first];
        w[0] = place;
        UNROLL for (uint32_t round = 0; round < 10; round++) {
            wide_words a = (w[0] & low) * 0xD2511F53u, b = (w[2] & low) * 0xCD9E8D57u;
            w[0] = b >> 32 ^ w[1] ^ (uint64_t)(key[0] + round * 0x9E3779B9u), w[1] = b & low;
            w[2] = a >> 32 ^ w[3] ^ (uint64_t)(key[1] + round * 0xBB67AE85u), w[3] = a & low;
        }
        vec drawn[4];
        UNROLL for (int k = 0; k < 4; k += 2) {
            vec twice_log = -2 * vlog(word_fraction(w[k]) + 0x1p-33), radius = scale * twice_log * quick_rsqrt(twice_log);
            vec sine, cosine;
            near_sincos(M_PI * (word_fraction(w[k + 1]) - 0.5), &sine, &cosine);
            drawn[k] = radius * (2 * sine * sine - 1), drawn[k + 1] = radius * (-2 * sine * cosine);
        }
        for (long i = 3 * first, lane = 0; lane < LANES && first + lane < count; lane++)
            for (int d = 0; d < 3; d++, i++) values[i] = widths[i] * drawn[d][lane];
    }
}

static const NoiseKernels noise_kernels = {skip_gaussians, stream_gaussians, counter_gaussians};
