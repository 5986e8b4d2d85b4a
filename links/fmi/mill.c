/* The plant in motion: Runge-Kutta steps on a fixed grid, with its delays as true delays.
 * It follows sagmpc's simulator line by line. The equations are in model.c. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The linker would take the newest version of each function, which an older glibc lacks. */
#if defined(SAGMPC_GLIBC) && defined(__GLIBC__)
#define OLDEST(name) __asm__(".symver " #name "," #name "@GLIBC_" SAGMPC_GLIBC);
OLDEST(exp) OLDEST(log) OLDEST(pow) OLDEST(hypot) OLDEST(fmod) OLDEST(remainder) OLDEST(log10)
OLDEST(sqrt) OLDEST(asin) OLDEST(acos) OLDEST(atan2) OLDEST(sinh) OLDEST(cosh) OLDEST(acosh)
OLDEST(atanh)
#endif

#include "model.c"
#include "plant.h"

#define STAGES (4 * N_RECYCLE)
#define ROOM(count) ((count) + 1) /* C has no empty arrays. */

typedef struct {
    double state[ROOM(N_STATES)], checked_at[ROOM(N_STATES)];
    double inputs[ROOM(N_INPUTS)], parameters[ROOM(N_PARAMETERS)];
    double mean_inputs[ROOM(N_INPUTS)]; /* over the part of a step that has gone by */
    double pending_min;                 /* the length of that part */
    long steps, steps_done;             /* in a sample */
    long history_rows, belt_steps;
    double *history; /* inputs by step, the newest first */
    double *belt;    /* the delayed flows' four stages by step, the oldest first */
} Mill;

typedef struct {
    const casadi_real *arguments[ROOM(N_ARGUMENTS)];
    casadi_real *results[ROOM(N_RESULTS)];
    casadi_int integers[ROOM(N_INTEGERS)];
    casadi_real reals[ROOM(N_REALS)];
} Work;

static double step_min(const Mill *mill) { return SAMPLE_MIN / (double)mill->steps; }

/* A delay as whole steps, and the share of one more. */
static long whole_steps(double lag, double *blend) {
    double whole = floor(lag + 1e-9);
    *blend = floor((lag - whole) * 1e9 + 0.5) / 1e9;
    return (long)whole;
}

static long belt_lag(const Mill *mill, double delay_min, double *blend) {
    return whole_steps(fmax(delay_min / step_min(mill), 1), blend);
}

static void read_delayed(Mill *mill, const double *inputs, double *delayed) {
    int i;
    memcpy(mill->history, inputs, N_INPUTS * sizeof(double));
    for (i = 0; i < N_DELAYED; i++) {
        double blend;
        long row = whole_steps(INPUT_DELAYS_MIN[i] / step_min(mill), &blend);
        const double *cell = mill->history + row * N_INPUTS + (int)DELAYED_INPUTS[i];
        delayed[i] = cell[0] + blend * (cell[N_INPUTS] - cell[0]);
    }
}

static void read_belt(const Mill *mill, double *returned) {
    double blend;
    int i, at;
    for (i = 0; i < N_RECYCLE; i++) {
        long row = mill->belt_steps - belt_lag(mill, BELT_DELAYS_MIN[i], &blend);
        const double *cell = mill->belt + row * STAGES;
        for (at = i; at < STAGES; at += N_RECYCLE)
            returned[at] = cell[STAGES + at] + blend * (cell[at] - cell[STAGES + at]);
    }
}

static void evaluate(Mill *mill, Work *work, const double *inputs, double *shown, double *sent) {
    double delayed[ROOM(N_DELAYED)], returned[ROOM(STAGES)];
    read_delayed(mill, inputs, delayed);
    read_belt(mill, returned);
    work->arguments[0] = mill->state;
    work->arguments[1] = delayed;
    work->arguments[2] = returned;
    work->arguments[3] = mill->parameters;
    work->results[0] = shown;
    work->results[1] = NULL;
    work->results[2] = sent;
    plant_outputs(work->arguments, work->results, work->integers, work->reals, 0);
}

/* The outputs at the present time. Within a step, a shorter one is taken from its start, and then
 * forgotten, so that the states never depend on when they are looked at. */
static void mill_outputs(Mill *mill, Work *work, double *shown) {
    double delayed[ROOM(N_DELAYED)], now[ROOM(N_DELAYED)], whole[ROOM(STAGES)], returned[ROOM(STAGES)];
    double state[ROOM(N_STATES)], share = mill->pending_min / step_min(mill);
    int i, stage;
    if (mill->pending_min == 0) {
        evaluate(mill, work, mill->inputs, shown, NULL);
        return;
    }
    memcpy(mill->history, mill->mean_inputs, N_INPUTS * sizeof(double));
    for (i = 0; i < N_DELAYED; i++) {
        double blend; /* For this first share of a step, it still shows the older input. */
        long row = whole_steps(INPUT_DELAYS_MIN[i] / step_min(mill), &blend);
        const double *cell = mill->history + row * N_INPUTS + (int)DELAYED_INPUTS[i];
        delayed[i] = cell[0] + fmin(blend / share, 1) * (cell[N_INPUTS] - cell[0]);
        now[i] = share < blend ? cell[N_INPUTS] : row ? cell[0] : mill->inputs[(int)DELAYED_INPUTS[i]];
    }
    read_belt(mill, whole);
    for (stage = 0; stage < 4; stage++) {
        double at = share * ((stage + 1) / 2) / 2; /* on the parabola through the step's stages */
        for (i = 0; i < N_RECYCLE; i++)
            returned[stage * N_RECYCLE + i] =
                whole[i] * (1 - at) * (1 - 2 * at) + whole[3 * N_RECYCLE + i] * at * (2 * at - 1) +
                (whole[N_RECYCLE + i] + whole[2 * N_RECYCLE + i]) * 2 * at * (1 - at);
    }
    work->arguments[0] = mill->state;
    work->arguments[1] = delayed;
    work->arguments[2] = returned;
    work->arguments[3] = mill->parameters;
    work->arguments[4] = &mill->pending_min;
    work->results[0] = state;
    work->results[1] = work->results[2] = NULL;
    plant_step(work->arguments, work->results, work->integers, work->reals, 0);
    work->arguments[0] = state;
    work->arguments[1] = now;
    work->arguments[2] = returned + 3 * N_RECYCLE;
    work->arguments[3] = mill->parameters;
    work->results[0] = shown;
    work->results[1] = work->results[2] = NULL;
    plant_outputs(work->arguments, work->results, work->integers, work->reals, 0);
}

static void mill_free(Mill *mill) {
    free(mill->history);
    free(mill->belt);
    mill->history = mill->belt = NULL;
}

static int make_lines(Mill *mill) {
    mill->history = (double *)calloc(ROOM(mill->history_rows * N_INPUTS), sizeof(double));
    mill->belt = (double *)calloc(ROOM((mill->belt_steps + 1) * STAGES), sizeof(double));
    if (mill->history && mill->belt) return 1;
    mill_free(mill);
    return 0;
}

static int mill_copy(Mill *to, const Mill *from) {
    Mill copy = *from;
    if (!make_lines(&copy)) return 0;
    memcpy(copy.history, from->history, copy.history_rows * N_INPUTS * sizeof(double));
    memcpy(copy.belt, from->belt, (copy.belt_steps + 1) * STAGES * sizeof(double));
    mill_free(to);
    *to = copy;
    return 1;
}

/* Fill the belts with what the plant sends at steady state. One may load the next. */
static void mill_prime(Mill *mill, Work *work) {
    double sent[ROOM(N_RECYCLE)];
    long stage, pass;
    for (pass = 0; pass < N_BELTS; pass++) {
        evaluate(mill, work, START_INPUTS, NULL, sent);
        for (stage = 0; stage < 4 * (mill->belt_steps + 1); stage++)
            memcpy(mill->belt + stage * N_RECYCLE, sent, N_RECYCLE * sizeof(double));
    }
}

static int mill_start(Mill *mill, Work *work) {
    double blend;
    long row;
    mill_free(mill);
    memset(mill, 0, sizeof *mill);
    memcpy(mill->state, START_STATE, N_STATES * sizeof(double));
    memcpy(mill->checked_at, START_STATE, N_STATES * sizeof(double));
    memcpy(mill->inputs, START_INPUTS, N_INPUTS * sizeof(double));
    memcpy(mill->parameters, START_PARAMETERS, N_PARAMETERS * sizeof(double));
    mill->steps = STEPS;
    mill->history_rows = whole_steps(LONGEST_DELAY_MIN / step_min(mill), &blend) + 2;
    mill->belt_steps = belt_lag(mill, LONGEST_BELT_MIN, &blend);
    if (!make_lines(mill)) return 0;
    for (row = 0; row < mill->history_rows; row++)
        memcpy(mill->history + row * N_INPUTS, START_INPUTS, N_INPUTS * sizeof(double));
    mill_prime(mill, work);
    return 1;
}

static void rates_at(Mill *mill, Work *work, const double *state, const double *delayed, double *to) {
    work->arguments[0] = state;
    work->arguments[1] = delayed;
    work->arguments[2] = mill->parameters;
    work->results[0] = to;
    plant_rates(work->arguments, work->results, work->integers, work->reals, 0);
}

/* The size of the Jacobian's largest eigenvalue, by power iteration on finite differences. */
static double fastest_per_min(Mill *mill, Work *work) {
    enum { WARMING = 100, COUNTED = 100 };
    const double nudge = 1e-7;
    double delayed[ROOM(N_DELAYED)], base[ROOM(N_STATES)], moved[ROOM(N_STATES)];
    double nudged[ROOM(N_STATES)], direction[ROOM(N_STATES)], growth = 0;
    int i, turn;
    read_delayed(mill, mill->mean_inputs, delayed);
    rates_at(mill, work, mill->state, delayed, base);
    for (i = 0; i < N_STATES; i++) direction[i] = sin(1.0 + i);
    for (turn = 0; turn < WARMING + COUNTED; turn++) {
        double length = 0;
        for (i = 0; i < N_STATES; i++)
            nudged[i] = mill->state[i] + nudge * STATE_SCALES[i] * direction[i];
        rates_at(mill, work, nudged, delayed, moved);
        for (i = 0; i < N_STATES; i++) {
            direction[i] = (moved[i] - base[i]) / (nudge * STATE_SCALES[i]);
            length = hypot(length, direction[i]);
        }
        if (!(length > 0)) return 0;
        for (i = 0; i < N_STATES; i++) direction[i] /= length;
        if (turn >= WARMING) growth += log(length);
    }
    return exp(growth / COUNTED);
}

static int halve_step(Mill *mill) {
    Mill fine = *mill;
    double blend;
    long row, skipped;
    int i;
    fine.steps *= 2;
    fine.history_rows = 2 * mill->history_rows - 1;
    fine.belt_steps = belt_lag(&fine, LONGEST_BELT_MIN, &blend);
    if (fine.steps > MOST_STEPS || !make_lines(&fine)) return 0;
    for (row = 0; row < fine.history_rows; row++)
        memcpy(fine.history + row * N_INPUTS, mill->history + (row + 1) / 2 * N_INPUTS,
               N_INPUTS * sizeof(double));
    skipped = 2 * (mill->belt_steps + 1) - (fine.belt_steps + 1);
    for (row = 0; row <= fine.belt_steps; row++)
        for (i = 0; i < N_RECYCLE; i++) {
            const double *from = mill->belt + (row + skipped) / 2 * STAGES + i;
            double *to = fine.belt + row * STAGES + i;
            to[0] = to[N_RECYCLE] = to[2 * N_RECYCLE] = to[3 * N_RECYCLE] =
                (from[0] + 2 * from[N_RECYCLE] + 2 * from[2 * N_RECYCLE] + from[3 * N_RECYCLE]) / 6;
        }
    mill_free(mill);
    *mill = fine;
    return 1;
}

/* Halve the step for good if the plant has moved to where it is stiffer. */
static int keep_stable(Mill *mill, Work *work, int always) {
    double fastest;
    int i, moved = always;
    for (i = 0; i < N_STATES; i++)
        moved |= fabs(mill->state[i] - mill->checked_at[i]) >
                 RECHECK_SHARE * fmax(fabs(mill->checked_at[i]), STATE_SCALES[i]);
    if (!moved) return 1;
    memcpy(mill->checked_at, mill->state, sizeof mill->state);
    fastest = fastest_per_min(mill, work);
    while (step_min(mill) * fastest > MOST_STIFFNESS)
        if (!halve_step(mill)) return 0;
    return 1;
}

static int take_step(Mill *mill, Work *work) {
    double delayed[ROOM(N_DELAYED)], returned[ROOM(STAGES)], next[ROOM(N_STATES)];
    double length = step_min(mill);
    int i;
    read_delayed(mill, mill->mean_inputs, delayed);
    read_belt(mill, returned);
    memmove(mill->belt, mill->belt + STAGES, mill->belt_steps * STAGES * sizeof(double));
    work->arguments[0] = mill->state;
    work->arguments[1] = delayed;
    work->arguments[2] = returned;
    work->arguments[3] = mill->parameters;
    work->arguments[4] = &length;
    work->results[0] = next;
    work->results[1] = mill->belt + mill->belt_steps * STAGES;
    work->results[2] = NULL;
    plant_step(work->arguments, work->results, work->integers, work->reals, 0);
    memmove(mill->history + N_INPUTS, mill->history,
            (mill->history_rows - 1) * N_INPUTS * sizeof(double));
    for (i = 0; i < N_STATES; i++) {
        if (!isfinite(next[i])) return 0;
        mill->state[i] = next[i];
    }
    mill->steps_done = (mill->steps_done + 1) % mill->steps;
    return 1;
}

/* Go on by any time. Inputs that change within a step count by their mean, so no mass is lost. */
static int mill_advance(Mill *mill, Work *work, double span_min) {
    while (span_min > 1e-9 * step_min(mill)) {
        double part_min;
        int i;
        if (mill->pending_min == 0) {
            memcpy(mill->mean_inputs, mill->inputs, sizeof mill->inputs);
            if (mill->steps_done == 0 && !keep_stable(mill, work, 0)) return 0;
        }
        part_min = fmin(span_min, step_min(mill) - mill->pending_min);
        span_min -= part_min;
        mill->pending_min += part_min;
        for (i = 0; i < N_INPUTS; i++)
            mill->mean_inputs[i] +=
                (mill->inputs[i] - mill->mean_inputs[i]) * part_min / mill->pending_min;
        if (mill->pending_min >= (1 - 1e-6) * step_min(mill)) {
            mill->pending_min = 0;
            if (!take_step(mill, work)) return 0;
        }
    }
    return 1;
}
