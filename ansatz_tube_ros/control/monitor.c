/* monitor.py. It is part of compiled.c. */

typedef double Motion[6]; /* velocity and the model's acceleration */

typedef struct {
    long steps, rows, lost;
    double confidence, excess, gauge, coverage;
    Motion *history;
    double *lasting;
    Triple *widening;
} Monitor;

void monitor_forget(Monitor *m) {
    m->excess = m->gauge = m->lost = 0;
    m->coverage = m->confidence;
    memset(m->lasting, 0, sizeof(Triple));
    memset(m->widening, 0, sizeof(Square));
}

static void monitor_record(Monitor *m, const Motion motion, int joined, Motion window) {
    memmove(m->history, m->history + 1, m->steps * sizeof(Motion));
    for (long k = joined ? m->steps : 0; k <= m->steps; k++)
        memcpy(m->history[k], motion, sizeof(Motion));
    m->rows = joined ? m->rows + 1 : 1;
    FOR(i, 6) {
        double sum = 0;
        FOR(k, m->steps) sum += (m->history[k][i] + m->history[k + 1][i]) / 2;
        window[i] = sum / m->steps;
    }
}

static void judge(Monitor *m) {
    m->coverage += STEP / COVERAGE_TIME * ((m->gauge <= 1) - m->coverage);
    m->excess = clip(m->excess + STEP * (m->gauge - TOLERATED), 0, 2 * ALARMING);
    if (m->excess > ALARMING || m->coverage < LOST * m->confidence)
        m->lost = 1;
    else if (m->excess == 0 && m->coverage > REGAINED * m->confidence)
        m->lost = 0;
}

static void monitor_check(Monitor *m, const Motion window, const Triple mean, const Square shape) {
    const double target = m->lost ? LOST_TARGET : TARGET;
    const double kept = exp(-2 * STEP / (m->lost ? LOST_FADING : FADING));
    FOR(i, 3) FOR(j, 3) m->widening[i][j] *= kept;
    if (m->rows <= m->steps) {
        m->gauge = 0;
        return;
    }
    Triple error;
    FOR(i, 3) {
        const double change = m->history[m->steps][i] - m->history[0][i];
        error[i] = change / (m->steps * STEP) - window[3 + i] - mean[i];
    }
    m->gauge = gauge(*shape, error, 3);
    judge(m);
    const double share = smaller(1, GRAVITY / larger(norm(error, 3), 1e-9));
    FOR(i, 3) m->lasting[i] += m->steps * STEP / LASTING * (share * error[i] - m->lasting[i]);
    Square widened;
    FOR(i, 3) FOR(j, 3) widened[i][j] = shape[i][j] + m->widening[i][j];
    const double reach = gauge(*widened, m->lasting, 3);
    if (reach > target)
        FOR(i, 3) FOR(j, 3) m->widening[i][j] +=
            (1 / square(target) - 1 / square(reach)) * m->lasting[i] * m->lasting[j];
}
