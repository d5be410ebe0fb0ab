/* Arithmetic on numbers and small matrices, which are stored by row as NumPy's are. */

#pragma once

#include <math.h>
#include <string.h>

static inline double square(double x) { return x * x; }

/* As in NumPy, and unlike fmax and fmin, these pass a NaN on, so that a fault is not hidden. */
static inline double larger(double a, double b) { return a > b || a != a ? a : b; }
static inline double smaller(double a, double b) { return a < b || a != a ? a : b; }
static inline double clip(double x, double low, double high) { return smaller(larger(x, low), high); }

static inline double dot(const double *a, const double *b, long count) {
    double sum = 0;
    for (long i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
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
