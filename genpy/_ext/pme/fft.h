/* Fourier transforms of any length, a different one in each lane (Stockham's order; Van Loan 1992, section 1.7).
 *
 * PME's grid holds thousands of short transforms. Side by side they need no shuffles and no plan, and take half the time
 * of FFTW's, or less where the length is no power of two.
 */

typedef struct { vec re, im; } cvec;
/* Complex vectors that lie `stride` reals apart. */
typedef struct { real *re, *im; size_t stride; } Line;

INLINE Line packed_line(void *values) { return (Line){values, (real *)values + LANES, 2 * LANES}; }
/* Transforming such lines gives the inverse transform, without its factor. */
INLINE Line exchanged(Line line) { return (Line){line.im, line.re, line.stride}; }
INLINE cvec value_at(Line line, size_t i) { return (cvec){load(line.re + i * line.stride), load(line.im + i * line.stride)}; }
INLINE void put_at(Line line, size_t i, cvec value) { store(line.re + i * line.stride, value.re), store(line.im + i * line.stride, value.im); }
INLINE cvec sum_of(cvec a, cvec b) { return (cvec){a.re + b.re, a.im + b.im}; }
INLINE cvec difference_of(cvec a, cvec b) { return (cvec){a.re - b.re, a.im - b.im}; }
INLINE cvec plus_i_times(cvec a, cvec b) { return (cvec){a.re - b.im, a.im + b.re}; }
INLINE cvec minus_i_times(cvec a, cvec b) { return (cvec){a.re + b.im, a.im - b.re}; }
INLINE cvec twiddled(cvec a, const real root[2]) { return (cvec){a.re * root[0] - a.im * root[1], a.re * root[1] + a.im * root[0]}; }

/* The transform of `radix` values, for 2, 4 or an odd number. Their root of unity is number `step` of `roots`. */
INLINE void butterfly(int radix, cvec *restrict in, cvec *restrict out, const real *roots, size_t step) {
    if (radix == 2) {
        out[0] = sum_of(in[0], in[1]), out[1] = difference_of(in[0], in[1]);
    } else if (radix == 4) {
        cvec a = sum_of(in[0], in[2]), b = difference_of(in[0], in[2]), c = sum_of(in[1], in[3]), d = difference_of(in[1], in[3]);
        out[0] = sum_of(a, c), out[1] = minus_i_times(b, d), out[2] = difference_of(a, c), out[3] = plus_i_times(b, d);
    } else {
        out[0] = in[0];
        for (int j = 1; j <= radix / 2; j++) {
            cvec sum = sum_of(in[j], in[radix - j]);
            in[radix - j] = difference_of(in[j], in[radix - j]), in[j] = sum;
            out[0] = sum_of(out[0], sum);
        }
        for (int k = 1; k <= radix / 2; k++) {
            cvec even = in[0], odd = {{0}};
            for (int j = 1; j <= radix / 2; j++) {
                const real *root = roots + 2 * step * (j * k % radix);
                even.re += root[0] * in[j].re, even.im += root[0] * in[j].im;
                odd.re += root[1] * in[radix - j].re, odd.im += root[1] * in[radix - j].im;
            }
            out[k] = plus_i_times(even, odd), out[radix - k] = minus_i_times(even, odd);
        }
    }
}

/* Takes one factor off the length. `done` is the product of those taken so far, and `left` that of those to come. */
INLINE void fourier_pass(int radix, size_t done, size_t left, const real *restrict roots, Line from, Line to, cvec *in, cvec *out) {
    const size_t step = done * left;
    for (size_t q = 0; q < done; q++) {
        for (int j = 0; j < radix; j++) in[j] = value_at(from, q + j * step);
        butterfly(radix, in, out, roots, step);
        for (int k = 0; k < radix; k++) put_at(to, q + k * done, out[k]);
    }
    for (size_t p = 1; p < left; p++)
        for (size_t q = 0; q < done; q++) {
            for (int j = 0; j < radix; j++) in[j] = value_at(from, q + p * done + j * step);
            butterfly(radix, in, out, roots, step);
            for (int k = 0; k < radix; k++) put_at(to, q + (radix * p + k) * done, k ? twiddled(out[k], roots + 2 * p * k * done) : out[k]);
        }
}

/* `roots` holds exp(-2 pi i k/length) for each k, and `spare` has room for four lines. `to` may be `from`. */
static void fourier(int length, const real *roots, const Line *source, const Line *target, cvec *spare) {
    Line from = *source;
    for (int done = 1, left = length, pass = 0; left > 1; pass++) {
        int radix = left % 4 == 0 ? 4 : left % 2 == 0 ? 2 : 3;
        while (radix > 2 && radix != 4 && left % radix) radix += 2;
        left /= radix;
        Line to = left == 1 ? *target : packed_line(spare + pass % 2 * length);
#define PASS(n) { cvec in[n], out[n]; fourier_pass(n, done, left, roots, from, to, in, out); }
        switch (radix) {
        case 2: PASS(2) break;
        case 3: PASS(3) break;
        case 4: PASS(4) break;
        case 5: PASS(5) break;
        default: fourier_pass(radix, done, left, roots, from, to, spare + 2 * length, spare + 3 * length);
        }
#undef PASS
        from = to, done *= radix;
    }
}
