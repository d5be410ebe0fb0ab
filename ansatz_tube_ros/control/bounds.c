/* bounds.py. It is part of compiled.c. */

/* problem.Stages. A stage has `rows` rows: those of the limits, then the obstacles'. */
typedef struct {
    long horizon, rows;
    double *initial, *lower, *upper, *room;
    State *drift, *braking;
    Triple *normals;
    const Point *solution;
} Stages;

typedef double Sphere[4];

typedef struct {
    long limit_count, actuator_count, wall_count, sphere_count, soft_count, placed_count;
    double reaction;
    const Point *rows;
    const State *error_rows;
    const Triple *per_acceleration, *walls;
    const Sphere *obstacles;
    const double *lower, *upper, *distances, *back_off, *returned, *exact;
    const long *actuators, *soft, *placed;
} Bounds;

typedef struct {
    double *lower, *upper;
    long squeezed;
    double braking;
} Tightened;

/* For a row h over the first `size` states. */
static inline double reach(const double *row, const Shape shape, long size) {
    double mapped[size];
    FOR(j, size) mapped[j] = 0;
    FOR(i, size) FOR(j, size) mapped[j] += row[i] * shape[i][j];
    return sqrt(larger(dot(mapped, row, size), 0));
}

static double row_value(const Bounds *b, const Stages *s, long stage, long row, const Point y) {
    if (row < b->limit_count) return dot(b->rows[row], y, WIDTH);
    return dot(s->normals[stage * b->sphere_count + row - b->limit_count], y, 3);
}

static void find_room(const Bounds *b, double lift, double *room) {
    FOR(i, b->limit_count) room[i] = (b->upper[i] - b->lower[i]) / 2;
    double share = 1e-9;
    FOR(a, b->actuator_count)
        share = larger(share, -lift * b->per_acceleration[a][2] / b->upper[b->actuators[a]]);
    FOR(a, b->actuator_count) room[b->actuators[a]] =
        b->upper[b->actuators[a]] + lift * b->per_acceleration[a][2] * smaller(1, MOST_FOR_HOVER / share);
}

/* Writes the tangent's normal, and returns its offset less the tube's reach. */
static double clear_of(const Sphere sphere, const Triple position, const Shape shape,
                       Triple normal) {
    const Triple bias = {1e-3, 2e-3, -1e-3};
    FOR(i, 3) normal[i] = sphere[i] - position[i] + bias[i];
    const double length = larger(norm(normal, 3), 1e-12);
    FOR(i, 3) normal[i] /= length;
    return dot(normal, sphere, 3) - sphere[3] - reach(normal, shape, 3);
}

static double braking_against(const Bounds *b, const Triple towards, const double *slack,
                              const Triple mean) {
    double least = INFINITY;
    FOR(a, b->actuator_count) {
        const double used = larger(-dot(towards, b->per_acceleration[a], 3), 1e-9);
        least = smaller(least, slack[b->actuators[a]] / used);
    }
    return larger(BRAKING_SHARE * (least - larger(dot(towards, mean, 2), 0)), LEAST_BRAKING);
}

static void write_terminal(const Bounds *b, Stages *s, long row, const Triple towards, double end,
                           double braking, const Point guess, const Point trim) {
    const double closing = larger(dot(towards, guess + VELOCITY, 3), 0);
    const double lead = b->reaction + closing / braking, scale = larger(lead, 1);
    FOR(i, 3) {
        s->braking[row][i] = towards[i] / scale;
        s->braking[row][VELOCITY + i] = towards[i] * (lead / scale);
    }
    const double room = (end + square(closing) / (2 * braking)) / scale;
    s->room[row] = clip(room - dot(s->braking[row], trim, 6), -FAR, FAR);
}

/* Stage k's limits, less the tube. `slack` is the room that is left on each row. */
static void tighten(const Bounds *b, Stages *s, Tightened *t, long k, const double *room,
                    const Point guess, const Shape shape, int floorless, double *slack) {
    double *lower = t->lower + k * s->rows, *upper = t->upper + k * s->rows;
    double wanted[b->limit_count];
    FOR(i, b->limit_count) wanted[i] = reach(b->error_rows[i], shape, STATES);
    FOR(a, b->actuator_count) wanted[b->actuators[a]] =
        smaller(wanted[b->actuators[a]], b->exact[k * b->actuator_count + a]);
    FOR(i, b->limit_count) {
        const double spread = smaller(wanted[i], MOST_TIGHTENING * room[i]);
        t->squeezed |= wanted[i] > spread;
        lower[i] = floorless && i == 2 ? -INFINITY : b->lower[i] + spread;
        upper[i] = floorless && b->rows[i][2] < -LEVEL ? INFINITY : b->upper[i] - spread;
        slack[i] = room[i] - spread;
    }
    FOR(o, b->sphere_count) {
        double *normal = s->normals[k * b->sphere_count + o];
        lower[b->limit_count + o] = -INFINITY;
        upper[b->limit_count + o] = clear_of(b->obstacles[o], guess, shape, normal);
    }
}

/* Stage k's bounds as the solver sees them: backed off, eased for a return, and from the trim. */
static void write_stage(const Bounds *b, Stages *s, const Tightened *t, long k, double back_off,
                        const Point nominal, const Point trim) {
    double *low = s->lower + k * s->rows, *high = s->upper + k * s->rows;
    memcpy(low, t->lower + k * s->rows, s->rows * sizeof *low);
    memcpy(high, t->upper + k * s->rows, s->rows * sizeof *high);
    FOR(j, b->soft_count) {
        const long i = b->soft[j];
        const double margin = smaller(back_off, (high[i] - low[i]) / 4);
        low[i] += margin;
        high[i] -= margin;
    }
    FOR(j, b->placed_count) {
        const long i = b->placed[j];
        const double here = row_value(b, s, 0, i, nominal);
        low[i] -= larger(t->lower[i] - here - b->returned[k], 0);
        high[i] += larger(here - t->upper[i] - b->returned[k], 0);
    }
    FOR(i, s->rows) {
        const double flown = row_value(b, s, k, i, trim);
        low[i] = clip(low[i] - flown, -FAR, FAR - 1);
        high[i] = clip(high[i] - flown, 1 - FAR, FAR);
    }
    if (k == 0) FOR(j, b->soft_count) low[b->soft[j]] = -FAR, high[b->soft[j]] = FAR;
}

/* Null `shapes` stand for no tightening. */
static void write_bounds(const Bounds *b, Stages *s, Tightened *t, const Point *trim,
                         const Point *guess, const Triple *mean, const Shape *shapes,
                         int floorless) {
    static const Shape none;
    const long N = s->horizon;
    double room[b->limit_count], slack[b->limit_count];
    find_room(b, mean[0][2], room);
    t->squeezed = 0;
    FOR(k, N) {
        tighten(b, s, t, k, room, guess[k], shapes ? shapes[k] : none, floorless, slack);
        write_stage(b, s, t, k, shapes ? b->back_off[k] : 0, guess[0], trim[k]);
    }

    const State *last = shapes ? shapes[N] : none;
    t->braking = INFINITY;
    FOR(i, b->wall_count + b->sphere_count) {
        Triple towards;
        double end;
        if (i < b->wall_count) {
            const long row = i < b->wall_count - 3 ? i : i - (b->wall_count - 3);
            memcpy(towards, b->walls[i], sizeof towards);
            end = b->distances[i] - smaller(reach(towards, last, 3), MOST_TIGHTENING * room[row]);
        } else {
            end = clear_of(b->obstacles[i - b->wall_count], guess[N], last, towards);
        }
        end -= shapes ? b->back_off[N] : 0;
        end += larger(dot(towards, guess[0], 3) - end - b->returned[N], 0);
        if (floorless && i < b->wall_count && towards[2] < -LEVEL) end = INFINITY;
        const double braking = braking_against(b, towards, slack, mean[N]);
        write_terminal(b, s, i, towards, end, braking, guess[N], trim[N]);
        t->braking = smaller(t->braking, braking);
    }
}
