/* planner.py, without what a step seldom needs. It is part of compiled.c. */

typedef double Sample[4][3]; /* position, velocity, acceleration and jerk */
typedef double Trim[6];

typedef struct {
    long hard_count;
    const Point *model;
    const Triple *E;
    const Trim *trim_of;
    const double *approach_rate;
    const long *hard;
    const Bounds *bounds;
    Stages *stages;
    Tightened *limits;
    Point *plan, *trim;
    double *margins;
} Planner;

/* State i of A x + B u + E mean. */
static double following(const Planner *p, long i, const Point y, const Triple mean) {
    return dot(p->model[i], y, WIDTH) + dot(p->E[i], mean, 3);
}

void planner_advance(Planner *p, const Triple mean, int held) {
    const long N = p->stages->horizon;
    Point first;
    FOR(i, WIDTH) first[i] = i < STATES ? following(p, i, p->plan[0], mean) : p->plan[!held][i];
    memmove(p->plan, p->plan + 1, N * sizeof(Point));
    FOR(i, 3) p->plan[N][i] += STEP * p->plan[N][VELOCITY + i];
    memcpy(p->plan[0], first, sizeof first);
}

/* For `count` axes from the `first`. */
static void aim(const Planner *p, const Triple error, int first, int count, Triple shift) {
    const double distance = norm(error + first, count);
    const double linear =
        smaller(p->limits->braking / square(p->approach_rate[first]), FARTHEST_AIM);
    if (!(distance > linear)) return;
    const double aimed = smaller(sqrt(linear * (2 * distance - linear)), FARTHEST_AIM);
    FOR(i, count) shift[first + i] = error[first + i] * (1 - aimed / distance);
}

static void find_trim(Planner *p, const Sample *reference, const Triple *mean) {
    const long N = p->stages->horizon;
    Triple error, shift = {0};
    FOR(i, 3) error[i] = p->plan[0][i] - reference[0][0][i];
    aim(p, error, 0, 2, shift);
    aim(p, error, 2, 1, shift);
    FOR(k, N + 1) {
        const long before = k < N ? k : N - 1;
        Trim needed;
        FOR(i, 3) {
            needed[i] = reference[k][2][i] - mean[k][i];
            needed[3 + i] = reference[k][3][i] - (mean[before + 1][i] - mean[before][i]) / STEP;
            p->trim[k][i] = reference[k][0][i] + shift[i];
            p->trim[k][VELOCITY + i] = reference[k][1][i];
        }
        for (long i = 6; i < WIDTH; i++) p->trim[k][i] = dot(p->trim_of[i], needed, 6);
    }
}

void planner_pose(Planner *p, const Sample *reference, const Triple *mean, const Shape *shapes,
                  int floorless) {
    Stages *s = p->stages;
    find_trim(p, reference, mean);
    FOR(i, STATES) s->initial[i] = p->plan[0][i] - p->trim[0][i];
    FOR(k, s->horizon) FOR(i, STATES)
        s->drift[k][i] = following(p, i, p->trim[k], mean[k]) - p->trim[k + 1][i];
    write_bounds(p->bounds, s, p->limits, p->trim, p->plan, mean, shapes, floorless);
}

static double margin(const Planner *p, long stage, long row, const Point y) {
    const double value = row_value(p->bounds, p->stages, stage, row, y);
    const long at = stage * p->stages->rows + row;
    return smaller(p->limits->upper[at] - value, value - p->limits->lower[at]);
}

/* Every comparison is one that a NaN fails. */
static int sound(const Planner *p) {
    const Stages *s = p->stages;
    const Point *y = s->solution;
    int good = 1;
    FOR(k, s->horizon + 1) FOR(i, WIDTH) good &= fabs(y[k][i]) < 1e4;
    FOR(i, STATES) good &= fabs(y[0][i] - s->initial[i]) < BROKEN;
    FOR(k, s->horizon) FOR(i, STATES)
        good &= fabs(dot(p->model[i], y[k], WIDTH) + s->drift[k][i] - y[k + 1][i]) < BROKEN;
    Point first;
    FOR(i, WIDTH) first[i] = p->trim[0][i] + y[0][i];
    FOR(j, p->hard_count) good &= margin(p, 0, p->hard[j], first) > -BROKEN;
    return good;
}

int planner_accept(Planner *p) {
    const long N = p->stages->horizon;
    if (!sound(p)) return 0;
    FOR(k, N + 1) for (long i = k ? 0 : STATES; i < WIDTH; i++)
        p->plan[k][i] = p->trim[k][i] + p->stages->solution[k][i];
    FOR(i, INPUTS) p->plan[N][STATES + i] = p->plan[N - 1][STATES + i];
    return 1;
}

double planner_find_margins(Planner *p) {
    double least = INFINITY;
    FOR(i, p->stages->rows) p->margins[i] = margin(p, 0, i, p->plan[0]);
    FOR(k, p->stages->horizon) FOR(j, p->bounds->soft_count)
        least = smaller(least, margin(p, k, p->bounds->soft[j], p->plan[k]));
    return least;
}
