/* support.py. It is part of control/compiled.c. */

typedef struct {
    long horizon, lags, row_count;
    double unsummed;
    const State *rows;
    const double *products;
    double *past, *reach;
} Support;

static void add_terms(const Support *s, const Square w, long lags, double *restrict sums) {
    const long n = s->lags * s->row_count;
    const double *restrict p = s->products;
    const double xx = w[0][0], xy = w[0][1], xz = w[0][2], yy = w[1][1], yz = w[1][2], zz = w[2][2];
    FOR(i, lags * s->row_count)
        sums[i] += sqrt(fabs(xx * p[i] + xy * p[n + i] + xz * p[2 * n + i] + yy * p[3 * n + i] +
                             yz * p[4 * n + i] + zz * p[5 * n + i]));
}

void support_advance(Support *s, const Square *disturbances, const Shape floor) {
    const long r = s->row_count;
    FOR(i, r) {
        double squared;
        transform(s->rows[i], *floor, 1, STATES, &squared);
        FOR(k, s->horizon) s->reach[k * r + i] = s->past[k * r + i] + sqrt(squared);
    }
    FOR(k, s->horizon - 1)
        add_terms(s, disturbances[k], s->horizon - 1 - k, s->reach + (k + 1) * r);
    memmove(s->past, s->past + r, (s->lags - 1) * r * sizeof(double));
    FOR(i, r) s->past[(s->lags - 1) * r + i] = s->unsummed;
    add_terms(s, disturbances[0], s->lags, s->past);
}
