/* horizon.py, and the simpler templates of shapes.py. It is part of control/compiled.c. */

typedef struct {
    const double *carry, *entry;
    State *shape, *fading_floor;
    Shape *shapes;
} Tube;

static double gauge(const double *shape, const double *error, long size) {
    double factors[size * size], solved[size], sum = 0;
    memcpy(factors, shape, sizeof factors);
    eliminate(factors, size);
    FOR(i, size) {
        solved[i] = error[i] - dot(factors + i * size, solved, i);
        sum += square(solved[i]) / factors[i * size + i];
    }
    return sqrt(larger(sum, 0));
}

double tube_gauge(const Tube *t, const State error) { return gauge(*t->shapes[0], error, STATES); }

void tube_advance(Tube *t, const Square *disturbances, long count, const Shape floor) {
    double ratio = 0;
    FOR(i, 6) ratio += t->fading_floor[i][i] / t->shape[i][i] / 6;
    const double a = 1 + sqrt(ratio), b = 1 + 1 / sqrt(ratio);
    Shape shape, added;
    memcpy(shape, t->shape, sizeof shape);
    FOR(k, count + 1) {
        FOR(i, STATES) FOR(j, STATES)
            t->shapes[k][i][j] = a * shape[i][j] + b * t->fading_floor[i][j];
        if (k == count) break;
        transform(t->carry, *shape, STATES, STATES, *shape);
        transform(t->entry, *disturbances[k], STATES, 3, *added);
        FOR(i, STATES) FOR(j, STATES) shape[i][j] += added[i][j];
        if (k == 0) memcpy(t->shape, shape, sizeof shape);
    }
    FOR(i, STATES) FOR(j, STATES)
        t->fading_floor[i][j] += FLOOR_FADE * (floor[i][j] - t->fading_floor[i][j]);
}

static void with_offset(Square *shapes, long count, const Triple offset) {
    FOR(k, count) {
        const double g = larger(gauge(*shapes[k], offset, 3) / sqrt(3), 1e-9);
        FOR(i, 3) FOR(j, 3)
            shapes[k][i][j] = (1 + g) * (shapes[k][i][j] + offset[i] * offset[j] / g);
    }
}

/* Scales diag(variances) until it holds the shape, and puts it in the shape's place. */
static void enclose(Square shape, const Triple variances) {
    double values[3], vectors[9];
    FOR(i, 3) FOR(j, 3) shape[i][j] /= sqrt(variances[i] * variances[j]);
    eigen(*shape, values, vectors);
    const double largest = larger(values[0], larger(values[1], values[2]));
    FOR(i, 3) FOR(j, 3) shape[i][j] = (i == j) * largest * variances[i];
}

static void diagonal(Square shape) {
    enclose(shape, (Triple){shape[0][0], shape[1][1], shape[2][2]});
}

static void isotropic(Square shape) { enclose(shape, (Triple){1, 1, 1}); }
