/* Arithmetic on numbers and small matrices, which are stored by row as NumPy's are. */

#pragma once

#include <math.h>
#include <string.h>

#define FOR(index, count) for (long index = 0; index < (count); index++)

static inline double square(double x) { return x * x; }

/* As in NumPy, and unlike fmax and fmin, these pass a NaN on, so that a fault is not hidden. */
static inline double larger(double a, double b) { return a > b || a != a ? a : b; }
static inline double smaller(double a, double b) { return a < b || a != a ? a : b; }
static inline double clip(double x, double low, double high) {
    return smaller(larger(x, low), high);
}

static inline double dot(const double *a, const double *b, long count) {
    double sum = 0;
    for (long i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static inline double norm(const double *a, long count) { return sqrt(dot(a, a, count)); }

/* out (rows, columns) = a (rows, inner) b (inner, columns). */
static inline void multiply(const double *a, const double *b, long rows, long inner, long columns,
                            double *restrict out) {
    FOR(i, rows) {
        double row[columns];
        FOR(j, columns) row[j] = 0;
        FOR(l, inner) FOR(j, columns) row[j] += a[i * inner + l] * b[l * columns + j];
        FOR(j, columns) out[i * columns + j] = row[j];
    }
}

/* out (rows, rows) = map (rows, size) shape (size, size) mapᵀ, which may replace `shape`. */
static inline void transform(const double *map, const double *shape, long rows, long size,
                             double *out) {
    double half[rows * size], turned[size * rows];
    multiply(map, shape, rows, size, size, half);
    FOR(i, rows) FOR(j, size) turned[j * rows + i] = map[i * size + j];
    multiply(half, turned, rows, size, rows, out);
}

/* Gaussian elimination of a positive definite matrix, which needs no pivoting. It returns the
 * determinant, and leaves the pivots on the diagonal and the multipliers below it. */
static inline double eliminate(double *matrix, long size) {
    double determinant = 1;
    FOR(j, size) {
        determinant *= matrix[j * size + j];
        for (long i = j + 1; i < size; i++) {
            const double share = matrix[i * size + j] /= matrix[j * size + j];
            for (long l = j + 1; l < size; l++)
                matrix[i * size + l] -= share * matrix[j * size + l];
        }
    }
    return determinant;
}

/* The eigenvalues of a symmetric 3×3 matrix, in no order, and its eigenvectors as columns.
 * Jacobi's rotations stay accurate for equal eigenvalues, where the closed form does not. */
static inline void eigen(const double *matrix, double *values, double *vectors) {
    /* off[r] is the entry that lies in neither row r nor column r. */
    double off[3] = {matrix[5], matrix[2], matrix[1]};
    for (int i = 0; i < 9; i++) vectors[i] = i % 4 == 0;
    for (int i = 0; i < 3; i++) values[i] = matrix[4 * i];
    for (int turn = 0, idle = 0; turn < 60 && idle < 3; turn++) {
        const int r = turn % 3, p = (r + 1) % 3, q = (r + 2) % 3;
        idle++;
        if (square(off[r]) <= 1e-33 * fabs(values[p] * values[q])) continue;
        idle = 0;
        const double half = (values[q] - values[p]) / 2;
        const double t = off[r] / (half + copysign(sqrt(square(half) + square(off[r])), half));
        const double c = 1 / sqrt(1 + t * t), s = t * c, with_p = off[q], with_q = off[p];
        values[p] -= t * off[r];
        values[q] += t * off[r];
        off[r] = 0;
        off[q] = c * with_p - s * with_q;
        off[p] = s * with_p + c * with_q;
        for (double *row = vectors; row < vectors + 9; row += 3) {
            const double first = row[p], second = row[q];
            row[p] = c * first - s * second;
            row[q] = s * first + c * second;
        }
    }
}
