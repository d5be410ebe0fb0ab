/* The best plan that ignores every inequality, by the Riccati recursion of free_plan.py. */

#include "../small.h"

typedef struct {
    long n, m, horizon, row_count, obstacles, braking_rows;
    const double *model, *rows, *cost_to_go, *gain, *feedforward, *closed_loop;
    const double *initial, *drift, *lower, *upper, *normals, *braking, *room;
    double *solution;
} FreePlan;

/* Every comparison is one that a NaN fails. */
static int keeps_the_limits(const FreePlan *f) {
    const long width = f->n + f->m, fixed = f->row_count - f->obstacles;
    FOR(k, f->horizon) FOR(i, f->row_count) {
        const double *y = f->solution + k * width;
        const double value = i < fixed ? dot(f->rows + i * width, y, width)
                                       : dot(f->normals + 3 * (k * f->obstacles + i - fixed), y, 3);
        const long at = k * f->row_count + i;
        if (!(f->lower[at] <= value && value <= f->upper[at])) return 0;
    }
    const double *last = f->solution + f->horizon * width;
    FOR(i, f->braking_rows) if (!(dot(f->braking + i * f->n, last, f->n) <= f->room[i])) return 0;
    return 1;
}

/* Writes the plan to `solution`, and returns whether it keeps every inequality all the same. */
int solve_free(const FreePlan *f) {
    const long n = f->n, m = f->m;
    double slope[n], pull[n];
    FOR(i, n) slope[i] = 0;
    for (long k = f->horizon - 1; k >= 0; k--) {
        double *u = f->solution + k * (n + m) + n;
        FOR(i, n) pull[i] = dot(f->cost_to_go + (k * n + i) * n, f->drift + k * n, n) + slope[i];
        FOR(i, m) u[i] = dot(f->feedforward + (k * m + i) * n, pull, n);
        multiply(pull, f->closed_loop + k * n * n, 1, n, n, slope);
    }
    FOR(i, m) f->solution[f->horizon * (n + m) + n + i] = 0;
    memcpy(f->solution, f->initial, n * sizeof(double));
    FOR(k, f->horizon) {
        double *y = f->solution + k * (n + m);
        FOR(i, m) y[n + i] += dot(f->gain + (k * m + i) * n, y, n);
        FOR(i, n) y[n + m + i] = dot(f->model + i * (n + m), y, n + m) + f->drift[k * n + i];
    }
    return keeps_the_limits(f);
}
