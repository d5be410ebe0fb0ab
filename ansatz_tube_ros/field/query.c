/* A field's query: Posterior.predict, Field.shape and the root of Field.query, in one pass.
 *
 * Nearly all the work is ‖U k‖², for each latent's triangular factor U. The factors are packed
 * once, in the order in which they are read: panels of a few rows, column after column. A panel
 * meets several queries at a time, so that every sum stays in a register. Each query's arithmetic
 * is the same whatever it is batched with. */

#include <math.h>
#include <string.h>

#include "../small.h"

#if defined(__AVX512F__)
enum { LANES = 8, TILE = 7 };
#elif defined(__AVX__)
enum { LANES = 4, TILE = 4 };
#elif defined(__aarch64__)
enum { LANES = 2, TILE = 7 };
#else
enum { LANES = 2, TILE = 4 };
#endif
/* DEPTH × TILE sums and their operands fill the vector registers. */
enum { DEPTH = 3, PANEL = DEPTH * LANES, BLOCK = 28 };

typedef double vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long bits __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef struct {
    long size, dimension;
    double radius, vertical, prior, ignorance_gain, far, gravity;
    const double *lengthscales, *signal, *mixing, *noise_base, *noise_growth, *noise_centre;
    /* For each latent: the scaled points by feature, the weights, and the panels. */
    double *packed;
} Field;

static long padded(const Field *f) { return (f->size + PANEL - 1) / PANEL * PANEL; }

/* The doubles that one latent takes in `packed`. */
long packed_length(const Field *f) {
    long length = (f->dimension + 1) * padded(f);
    for (long top = 0; top < f->size; top += PANEL) length += PANEL * (f->size - top);
    return length;
}

/* Fills `packed`, which starts as zeros. */
void pack(const Field *f, const double *points, const double *weights, const double *factors) {
    const long m = f->size, d = f->dimension;
    double *out = f->packed;
    for (long latent = 0; latent < 3; latent++, weights += m, factors += m * m) {
        for (long c = 0; c < d; c++, out += padded(f))
            for (long j = 0; j < m; j++)
                out[j] = points[j * d + c] / f->lengthscales[latent * d + c];
        memcpy(out, weights, m * sizeof *out);
        out += padded(f);
        for (long top = 0; top < m; top += PANEL)
            for (long j = top; j < m; j++, out += PANEL)
                for (long i = top; i <= j && i < top + PANEL; i++)
                    out[i - top] = factors[i * m + j];
    }
}

INLINE double total(vector v) {
    double sum = 0;
    UNROLLED for (int i = 0; i < LANES; i++) sum += v[i];
    return sum;
}

/* exp(x) for x ≤ 0, as 2ⁿ exp(r) with |r| ≤ ln 2 / 2, where the series is exact to rounding.
 * Below e⁻²⁰⁰ it is 0, which keeps slow subnormal numbers out of the sums. */
INLINE vector decay(vector x) {
    const double rounder = 0x1.8p52;
    const double ln2_high = 0x1.62e42fee00000p-1, ln2_low = 0x1.a39ef35793c76p-33;
    static const double series[] = {
        1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880, 1. / 40320, 1. / 5040,
        1. / 720,       1. / 120,      1. / 24,      1. / 6,      1. / 2,     1,         1};
    const vector shifted = x * M_LOG2E + rounder, n = shifted - rounder;
    const vector r = x - n * ln2_high - n * ln2_low;
    vector sum = r * (1. / 6227020800) + series[0];
    UNROLLED for (int i = 1; i < 13; i++) sum = sum * r + series[i];
    const vector power = (vector)((((bits)shifted + 1023) & 1023) << 52);
    return (vector)((bits)(sum * power) & ~(bits)(x < -200.0));
}

/* Writes one latent's kernel between z and every point, and returns its mean. */
static double kernel_row(const Field *f, long latent, const double *points, const double *z,
                         double *kernel) {
    const long d = f->dimension, width = padded(f);
    const double signal = f->signal[latent];
    double scaled[d];
    for (long c = 0; c < d; c++) scaled[c] = z[c] / f->lengthscales[latent * d + c];
    vector mean = {0};
    for (long j = 0; j < width; j += PANEL) {
        /* Several vectors at once, or each operation would wait for the one before it. */
        vector squared[DEPTH] = {0};
        for (long c = 0; c < d; c++) {
            UNROLLED for (int i = 0; i < DEPTH; i++) {
                const vector difference = ((const vector *)(points + c * width + j))[i] - scaled[c];
                squared[i] += difference * difference;
            }
        }
        UNROLLED for (int i = 0; i < DEPTH; i++) {
            const vector k = signal * decay(-0.5 * squared[i]);
            ((vector *)(kernel + j))[i] = k;
            mean += k * ((const vector *)(points + d * width + j))[i];
        }
    }
    return total(mean);
}

/* Adds the squares of (panel · k) to `explained`, for `count` kernels that lie `width` apart. */
INLINE void tile(const int count, const vector *panel, long columns, const double *kernels,
                 long width, vector *explained) {
    vector sums[TILE][DEPTH] = {0};
    long j = 0;
    /* In the first columns, the lower vectors lie below the diagonal and are zero. */
    UNROLLED for (int depth = 1; depth <= DEPTH; depth++) {
        const long end = depth < DEPTH && depth * LANES < columns ? depth * LANES : columns;
        for (; j < end; j++, panel += DEPTH) {
            UNROLLED for (int q = 0; q < count; q++) {
                const double k = kernels[q * width + j];
                UNROLLED for (int i = 0; i < depth; i++) sums[q][i] += panel[i] * k;
            }
        }
    }
    UNROLLED for (int q = 0; q < count; q++) {
        UNROLLED for (int i = 0; i < DEPTH; i++) explained[q] += sums[q][i] * sums[q][i];
    }
}

/* Posterior.latent, for one latent and at most BLOCK queries. */
static void latent_moments(const Field *f, long latent, const double *z, long count,
                           double (*mean)[3], double (*variance)[3]) {
    const long d = f->dimension, width = padded(f);
    const double *points = f->packed + latent * packed_length(f);
    const vector *panel = (const vector *)(points + (d + 1) * width);
    double kernels[count * width + 1] __attribute__((aligned(64)));
    vector explained[count];
    memset(explained, 0, sizeof explained);
    for (long q = 0; q < count; q++)
        mean[q][latent] = kernel_row(f, latent, points, z + q * d, kernels + q * width);
    for (long top = 0; top < f->size; top += PANEL) {
        const long columns = f->size - top;
        long q = 0;
        for (; q + TILE <= count; q += TILE)
            tile(TILE, panel, columns, kernels + q * width + top, width, explained + q);
        UNROLLED for (int rest = 1; rest < TILE; rest++)
            if (count - q == rest)
                tile(rest, panel, columns, kernels + q * width + top, width, explained + q);
        panel += DEPTH * columns;
    }
    for (long q = 0; q < count; q++)
        variance[q][latent] = larger(f->signal[latent] - total(explained[q]), 0);
}

/* Scales the columns of a 3×3 matrix along the world's up, as features.world_up gives it. */
static void flatten(const Field *f, const double *z, double *matrix) {
    const double sideways = square(z[3]) + square(z[4]);
    const double length = larger(sideways, square(f->gravity));
    const double up[3] = {-z[3], -z[4], sqrt(length - sideways)};
    FOR(j, 3) {
        const double along = up[0] * matrix[j] + up[1] * matrix[3 + j] + up[2] * matrix[6 + j];
        FOR(i, 3) matrix[3 * i + j] -= (1 - f->vertical) * up[i] * along / length;
    }
}

/* From the latents at one z to the mean of w and the shape W. */
static void mix(const Field *f, const double *z, const double *latent_mean, const double *variance,
                double *mean, double *shape) {
    const long d = f->dimension;
    const double *M = f->mixing;
    double spread[3], unexplained = 0, whole = 0;
    for (long i = 0; i < 3; i++) {
        spread[i] = variance[i] + f->noise_base[i];
        for (long c = 0; c < d; c++)
            spread[i] += f->noise_growth[i * d + c] * square(z[c] - f->noise_centre[i * d + c]);
        const double size = square(M[i]) + square(M[3 + i]) + square(M[6 + i]);
        unexplained += variance[i] * size;
        whole += f->signal[i] * size;
    }
    const double far = square(smaller(f->ignorance_gain * unexplained / whole, 1));
    double F[9];
    memcpy(F, M, sizeof F);
    if (f->vertical < 1) flatten(f, z, F);
    for (long i = 0; i < 3; i++) {
        mean[i] = dot(M + 3 * i, latent_mean, 3);
        for (long j = 0; j <= i; j++) {
            double covariance = 0;
            for (long l = 0; l < 3; l++) covariance += F[3 * i + l] * spread[l] * F[3 * j + l];
            shape[3 * i + j] = shape[3 * j + i] =
                (1 - far) * square(f->radius) * covariance + (i == j) * far * square(f->prior);
        }
    }
}

/* Field.moments: the means (count, 3) and shapes (count, 3, 3) at z (count, dimension). */
void moments(const Field *f, const double *z, long count, double *means, double *shapes) {
    const long d = f->dimension;
    double near[BLOCK * d], mean[BLOCK][3], variance[BLOCK][3];
    for (long first = 0; first < count; first += BLOCK) {
        const long block = count - first < BLOCK ? count - first : BLOCK;
        for (long i = 0; i < block * d; i++) near[i] = clip(z[first * d + i], -f->far, f->far);
        for (long latent = 0; latent < 3; latent++)
            latent_moments(f, latent, near, block, mean, variance);
        for (long q = 0; q < block; q++)
            mix(f, near + q * d, mean[q], variance[q], means + 3 * (first + q),
                shapes + 9 * (first + q));
    }
}

/* Replaces a symmetric 3×3 matrix by its symmetric root. */
static void take_root(double *shape) {
    double values[3], vectors[9];
    eigen(shape, values, vectors);
    for (int l = 0; l < 3; l++) values[l] = sqrt(larger(values[l], 0));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int l = 0; l < 3; l++) sum += vectors[3 * i + l] * values[l] * vectors[3 * j + l];
            shape[3 * i + j] = shape[3 * j + i] = sum;
        }
}

/* Writes the means to `out`, and after them the shapes, or with `roots` the templates.
 * Returns whether every z was finite. */
int query(const Field *f, const double *z, int count, int roots, double *out) {
    int finite = 1;
    for (long i = 0; i < count * f->dimension; i++) finite &= isfinite(z[i]) != 0;
    moments(f, z, count, out, out + 3 * count);
    for (long q = 0; roots && q < count; q++) take_root(out + 3 * count + 9 * q);
    return finite;
}
