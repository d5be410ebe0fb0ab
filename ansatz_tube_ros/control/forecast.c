/* forecast.py, with vehicle/features.py. It is part of compiled.c. */

typedef void (*Moments)(const void *field, const double *z, long count, Triple *, Square *);

/* What changes with the field. `fixed` is null unless that shape is flown, and `radii` where no
 * region is claimed. */
typedef struct {
    Moments moments;
    const void *field;
    long dimension, nodes;
    const long *columns;
    const double *middle, *fixed, *centres, *radii, *scale;
} Ready;

typedef struct {
    long horizon, body_fixed, diagonal, isotropic, swapped, begun, certified;
    double since_swap, widening;
    const Point *acceleration;
    const Ready *ready;
    Monitor *monitor;
    Triple *jump, *mean;
    Square *shapes;
} Forecaster;

enum { FEATURES = 9 };

/* The rotation of frames.attitude_of; `half` is the cosine and sine of half the heading. */
static void rotation_towards(const Triple thrust, const double *half, Square R) {
    const double up = norm(thrust, 3) + thrust[2] + 1e-12;
    const double length = sqrt(square(up) + square(thrust[0]) + square(thrust[1]));
    const double c = half[0] / length, s = half[1] / length;
    const double w = up * c, x = thrust[0] * s - thrust[1] * c, y = thrust[0] * c + thrust[1] * s,
                 z = up * s;
    const Square rotation = {
        {1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
        {2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
        {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)},
    };
    memcpy(R, rotation, sizeof rotation);
}

/* features_of and Field.select: the field's z and frame for each motion. */
static void select_features(const Forecaster *f, const Motion *motions, long count, double heading,
                            double voltage, double *z, Square *rotations) {
    const Ready *ready = f->ready;
    const double half[] = {cos(heading / 2), sin(heading / 2)};
    double all[FEATURES] = {[6] = voltage, cos(heading), sin(heading)};
    FOR(k, count) {
        const double *motion = motions[k];
        if (f->body_fixed) {
            const Triple thrust = {motion[3], motion[4], motion[5] + GRAVITY};
            rotation_towards(thrust, half, rotations[k]);
            multiply(motion, *rotations[k], 1, 3, 3, all);
            FOR(i, 2) all[3 + i] = -GRAVITY * rotations[k][2][i];
            all[5] = norm(thrust, 3);
        } else {
            memcpy(all, motion, sizeof(Motion));
            FOR(i, 3) FOR(j, 3) rotations[k][i][j] = i == j;
        }
        FOR(c, ready->dimension) {
            const double value = all[ready->columns[c]];
            *z++ = isnan(value) ? ready->middle[c] : value;
        }
    }
}

/* Verdict.covers. */
static int covers(const Ready *ready, const double *z) {
    FOR(node, ready->nodes) {
        const double *centre = ready->centres + node * ready->dimension;
        double distance = 0;
        FOR(c, ready->dimension) distance += square((z[c] - centre[c]) / ready->scale[c]);
        if (distance <= square(ready->radii[node])) return 1;
    }
    return 0;
}

static void fade(Forecaster *f, const Triple *mean) {
    if (f->swapped && f->begun) {
        FOR(i, 3) {
            f->jump[0][i] = f->mean[1][i] - mean[0][i];
            f->jump[1][i] = (f->mean[2][i] - mean[1][i] - f->jump[0][i]) / STEP;
        }
        f->since_swap = 0;
    }
    memcpy(f->mean, mean, (f->horizon + 1) * sizeof(Triple));
    if (f->since_swap < FADE) {
        FOR(k, f->horizon + 1) {
            const double t = f->since_swap + STEP * k, s = smaller(t / FADE, 1);
            FOR(i, 3)
                f->mean[k][i] += (f->jump[0][i] + t * f->jump[1][i]) * (1 - s * s * (3 - 2 * s));
        }
        f->since_swap += STEP;
    }
    f->begun = 1;
    f->swapped = 0;
}

void forecast(Forecaster *f, const Point *plan, const Point measured, double heading,
              double voltage, int joined) {
    const Ready *ready = f->ready;
    /* The plan's points are followed by the vehicle's, and by the monitor's window. */
    const long here = f->horizon + 1, window = here + 1, count = window + 1;
    Motion motions[count];
    FOR(k, window) FOR(i, 3) {
        const double *y = k < here ? plan[k] : measured;
        motions[k][i] = y[VELOCITY + i];
        motions[k][3 + i] = dot(f->acceleration[i], y, WIDTH);
    }
    monitor_record(f->monitor, motions[here], joined, motions[window]);

    double z[count * ready->dimension];
    Triple own_mean[count], mean[count];
    Square rotations[count], shape[count];
    select_features(f, motions, count, heading, voltage, z, rotations);
    ready->moments(ready->field, z, count, own_mean, shape);
    FOR(k, count) {
        multiply(*rotations[k], own_mean[k], 3, 3, 1, mean[k]);
        transform(*rotations[k], ready->fixed ? ready->fixed : *shape[k], 3, 3, *shape[k]);
    }
    monitor_check(f->monitor, motions[window], mean[window], shape[window]);

    fade(f, mean);
    Triple offset;
    double added = 0, own = 0;
    FOR(i, 3) {
        offset[i] = mean[here][i] - f->mean[0][i];
        added += f->monitor->widening[i][i];
        own += shape[here][i][i];
    }
    FOR(k, f->horizon) FOR(i, 3) FOR(j, 3)
        f->shapes[k][i][j] = shape[k ? k : here][i][j] + f->monitor->widening[i][j];
    with_offset(f->shapes, f->horizon, offset);
    FOR(k, f->horizon) {
        if (f->diagonal) diagonal(f->shapes[k]);
        if (f->isotropic) isotropic(f->shapes[k]);
    }
    f->widening = sqrt(1 + added / own);
    f->certified = !ready->radii || covers(ready, z + window * ready->dimension);
}
