/* Sets every stage of a generated acados solver in one call, and reads the plan in another.
 * acados is reached through pointers, so this file compiles without its headers. */

typedef void (*function)(void);

typedef struct {
    long n, m, horizon, rows, obstacles, braking_rows, setter_takes_output;
    void *capsule, *config, *dims, *in, *out;
    function set_constraint, set_parameters, get;
    const double *fixed_rows, *initial, *drift, *lower, *upper, *normals, *braking, *room;
    double *solution;
} Stages;

void set_array(const Stages *s, int stage, const char *field, const double *value) {
    if (s->setter_takes_output)
        ((int (*)(void *, void *, void *, void *, int, const char *, const void *))
             s->set_constraint)(s->config, s->dims, s->in, s->out, stage, field, value);
    else
        ((int (*)(void *, void *, void *, int, const char *, const void *))
             s->set_constraint)(s->config, s->dims, s->in, stage, field, value);
}

/* acados stores matrices by column. */
static void by_column(const double *matrix, long rows, long columns, long stride, double *out) {
    for (long i = 0; i < rows; i++)
        for (long j = 0; j < columns; j++) out[j * rows + i] = matrix[i * stride + j];
}

void set_fixed_rows(const Stages *s) {
    double C[s->rows * s->n], D[s->rows * s->m];
    by_column(s->fixed_rows, s->rows, s->n, s->n + s->m, C);
    by_column(s->fixed_rows + s->n, s->rows, s->m, s->n + s->m, D);
    for (int k = 0; k < s->horizon; k++) {
        set_array(s, k, "C", C);
        set_array(s, k, "D", D);
    }
}

void set_drift(const Stages *s, int stage, const double *drift) {
    ((int (*)(void *, int, const double *, int))s->set_parameters)(s->capsule, stage, drift, s->n);
}

/* The first state and the terminal condition. */
void set_ends(const Stages *s) {
    double terminal[s->braking_rows * s->n];
    set_array(s, 0, "lbx", s->initial);
    set_array(s, 0, "ubx", s->initial);
    by_column(s->braking, s->braking_rows, s->n, s->n, terminal);
    set_array(s, s->horizon, "C", terminal);
    set_array(s, s->horizon, "ug", s->room);
}

void set_stages(const Stages *s) {
    double C[s->rows * s->n];
    if (s->obstacles) by_column(s->fixed_rows, s->rows, s->n, s->n + s->m, C);
    set_ends(s);
    for (int k = 0; k < s->horizon; k++) {
        set_drift(s, k, s->drift + k * s->n);
        set_array(s, k, "lg", s->lower + k * s->rows);
        set_array(s, k, "ug", s->upper + k * s->rows);
        if (!s->obstacles) continue;
        for (long i = 0; i < s->obstacles; i++)
            for (long j = 0; j < 3; j++)
                C[j * s->rows + s->rows - s->obstacles + i] =
                    s->normals[(k * s->obstacles + i) * 3 + j];
        set_array(s, k, "C", C);
    }
}

void get_solution(const Stages *s) {
    void (*get)(void *, void *, void *, int, const char *, void *) =
        (void (*)(void *, void *, void *, int, const char *, void *))s->get;
    for (int k = 0; k <= s->horizon; k++) {
        double *y = s->solution + k * (s->n + s->m);
        get(s->config, s->dims, s->out, k, "x", y);
        if (k < s->horizon) get(s->config, s->dims, s->out, k, "u", y + s->n);
    }
}
