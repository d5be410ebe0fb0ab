/* The control step's arithmetic. Each file below repeats the Python module of its name, function
 * for function; the reasons are given there. compiled.py defines STATES, INPUTS and the constants
 * of those modules, and fills each struct from the attributes of the object that it stands for. */

#include "../small.h"

enum { WIDTH = STATES + INPUTS, VELOCITY = 3 };

typedef double Triple[3];
typedef double Square[3][3];
typedef double State[STATES];
typedef double Point[WIDTH]; /* y = (x, u) */
typedef double Shape[STATES][STATES];

/* The block of a tube's shape that starts at this state. */
static void block_of(const Shape shape, int first, Square block) {
    FOR(i, 3) FOR(j, 3) block[i][j] = shape[first + i][first + j];
}

#include "../tube/horizon.c"
#include "../tube/support.c"
#include "monitor.c"
#include "forecast.c"
#include "bounds.c"
#include "planner.c"
#include "recorder.c"
