/* recorder.py. It is part of compiled.c, which is told each group's first column as AT_group. */

enum { SECTION = 3 + INPUTS };

typedef struct {
    long margin_count, wall_count, sphere_count;
    double unit_ball, speed, climb;
    const double *section, *distances;
    const long *kinds;
    const Triple *walls;
    const Sphere *obstacles;
    double *row;
} Recorder;

static void write_upper(const Square matrix, double *out) {
    FOR(i, 3) for (long j = i; j < 3; j++) *out++ = matrix[i][j];
}

void recorder_fill(Recorder *r, const Point y, const Triple mean, const Square disturbance,
                   const Shape shape, const double *margins) {
    double *row = r->row;
    FOR(i, 3) {
        row[AT_position + i] = y[i];
        row[AT_velocity + i] = y[VELOCITY + i];
        row[AT_half_width + i] = sqrt(shape[i][i]);
        row[AT_mean + i] = mean[i];
    }
    FOR(i, STATES - 6) row[AT_inner_state + i] = y[6 + i];
    FOR(i, INPUTS) row[AT_input + i] = y[STATES + i];
    Square block;
    double section[SECTION * SECTION];
    block_of(shape, VELOCITY, block);
    row[AT_volume] = 4 * M_PI / 3 * sqrt(larger(eliminate(*block, 3), 0));
    transform(r->section, *shape, SECTION, STATES, section);
    row[AT_volume_7d] = r->unit_ball * sqrt(larger(eliminate(section, SECTION), 0));
    FOR(kind, 4) {
        double least = LARGEST_MARGIN;
        FOR(i, r->margin_count)
            if (r->kinds[kind * r->margin_count + i]) least = smaller(least, margins[i]);
        row[AT_margin + kind] = least;
    }
    write_upper(disturbance, row + AT_disturbance_shape);
    block_of(shape, 0, block);
    write_upper(block, row + AT_position_shape);
}

int recorder_crossed(const Recorder *r, const Point y, int floorless) {
    int crossed = hypot(y[3], y[4]) > r->speed || fabs(y[5]) > r->climb;
    FOR(i, r->wall_count)
        crossed |= dot(r->walls[i], y, 3) > r->distances[i] &&
                   !(floorless && r->walls[i][2] < -LEVEL);
    FOR(o, r->sphere_count) {
        const double *sphere = r->obstacles[o];
        const Triple inward = {sphere[0] - y[0], sphere[1] - y[1], sphere[2] - y[2]};
        crossed |= norm(inward, 3) < sphere[3];
    }
    return crossed;
}
