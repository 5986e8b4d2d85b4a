/* The FMI 2.0 co-simulation interface. This is the one file to compile: it includes the rest.
 * Value references count the inputs, then the outputs, then the parameters. Time is in seconds. */

#include "names.h"

#ifdef SAGMPC_OWN_TYPES
#include "types.h"
#else
/* The standard has a source unit prefix its functions, unless it is built as a shared library. */
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX UNIT_PREFIX
#endif
#include "fmi2Functions.h"
#endif

#include "mill.c"

typedef enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED, FAILED } Mode;

typedef struct {
    Mill mill;
    Mode mode;
    double time_s;
} Snapshot;

typedef struct {
    Snapshot now;
    Work work;
    double outputs[ROOM(N_OUTPUTS)];
    int outputs_known;
    int logs[2]; /* by category */
    char warned[ROOM(N_INPUTS)];
    void (*logger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
    fmi2ComponentEnvironment environment;
    char name[256];
} Unit;

static const char *const CATEGORIES[] = {"logStatusWarning", "logStatusError"};

static fmi2Status say(fmi2Component c, fmi2Status status, const char *text, const char *detail) {
    Unit *unit = (Unit *)c;
    int category = status != fmi2Warning;
    if (unit && unit->logger && unit->logs[category])
        unit->logger(unit->environment, unit->name, status, CATEGORIES[category], text, detail);
    return status;
}

static fmi2Status refuse(fmi2Component c, const char *text) { return say(c, fmi2Error, text, ""); }

static fmi2Status change_mode(fmi2Component c, Mode from, Mode to) {
    Unit *unit = (Unit *)c;
    if (!unit || unit->now.mode != from) return refuse(c, "This call is out of order.");
    unit->now.mode = to;
    return fmi2OK;
}

FMI2_Export const char *fmi2GetTypesPlatform(void) { return "default"; }

FMI2_Export const char *fmi2GetVersion(void) { return "2.0"; }

FMI2_Export fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count,
                                           const fmi2String categories[]) {
    Unit *unit = (Unit *)c;
    int named[2] = {0, 0};
    size_t i;
    if (!unit || (count && !categories)) return fmi2Error;
    for (i = 0; i < count; i++) {
        int category = categories[i] && !strcmp(categories[i], CATEGORIES[1]);
        if (!categories[i] || strcmp(categories[i], CATEGORIES[category]))
            return refuse(c, "The model description has no such log category.");
        named[category] = 1;
    }
    for (i = 0; i < 2; i++) {
        if (on)
            unit->logs[i] = !count || named[i];
        else if (!count || named[i])
            unit->logs[i] = 0;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2Reset(fmi2Component c) {
    Unit *unit = (Unit *)c;
    if (!unit) return fmi2Error;
    unit->now.mode = FAILED;
    if (!mill_start(&unit->now.mill, &unit->work)) return refuse(c, "Out of memory.");
    unit->now.mode = INSTANTIATED;
    unit->now.time_s = 0;
    unit->outputs_known = 0;
    memset(unit->warned, 0, sizeof unit->warned);
    return fmi2OK;
}

FMI2_Export void fmi2FreeInstance(fmi2Component c) {
    if (c) mill_free(&((Unit *)c)->now.mill);
    free(c);
}

FMI2_Export fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid,
                                          fmi2String resources, const fmi2CallbackFunctions *calls,
                                          fmi2Boolean visible, fmi2Boolean logging) {
    Unit *unit = (Unit *)calloc(1, sizeof(Unit));
    if (!unit) return NULL;
    strncpy(unit->name, name ? name : "", sizeof unit->name - 1);
    unit->logs[0] = unit->logs[1] = logging;
    unit->logger = calls ? calls->logger : NULL;
    unit->environment = calls ? calls->componentEnvironment : NULL;
    if (type != fmi2CoSimulation)
        refuse(unit, "This unit is for co-simulation only.");
    else if (!guid || strcmp(guid, UNIT_GUID))
        refuse(unit, "The model description is not that of this binary.");
    else if (fmi2Reset(unit) == fmi2OK)
        return unit;
    fmi2FreeInstance(unit);
    return NULL;
}

FMI2_Export fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance,
                                           fmi2Real tolerance, fmi2Real start_s,
                                           fmi2Boolean has_stop, fmi2Real stop_s) {
    if (change_mode(c, INSTANTIATED, INSTANTIATED) != fmi2OK) return fmi2Error;
    ((Unit *)c)->now.time_s = start_s;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return change_mode(c, INSTANTIATED, INITIALISING);
}

FMI2_Export fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Unit *unit = (Unit *)c;
    if (change_mode(c, INITIALISING, STEPPING) != fmi2OK) return fmi2Error;
    memcpy(unit->now.mill.mean_inputs, START_INPUTS, N_INPUTS * sizeof(double));
    if (keep_stable(&unit->now.mill, &unit->work, 1)) return fmi2OK;
    unit->now.mode = FAILED;
    return refuse(c, "With these parameters the plant is too fast to simulate.");
}

FMI2_Export fmi2Status fmi2Terminate(fmi2Component c) {
    return change_mode(c, STEPPING, TERMINATED);
}

FMI2_Export fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference refs[], size_t count,
                                   fmi2Real values[]) {
    Unit *unit = (Unit *)c;
    size_t i;
    if (!unit || !unit->now.mill.history) return fmi2Error;
    for (i = 0; i < count; i++) {
        Mill *mill = &unit->now.mill;
        if (refs[i] < N_INPUTS) {
            values[i] = mill->inputs[refs[i]];
        } else if (refs[i] < N_INPUTS + N_OUTPUTS) {
            if (!unit->outputs_known) mill_outputs(mill, &unit->work, unit->outputs);
            unit->outputs_known = 1;
            values[i] = unit->outputs[refs[i] - N_INPUTS];
        } else if (refs[i] < N_INPUTS + N_OUTPUTS + N_PARAMETERS) {
            values[i] = mill->parameters[refs[i] - N_INPUTS - N_OUTPUTS];
        } else {
            return refuse(c, "No variable has this value reference.");
        }
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference refs[], size_t count,
                                   const fmi2Real values[]) {
    Unit *unit = (Unit *)c;
    fmi2Status status = fmi2OK;
    size_t i;
    if (!unit || unit->now.mode > STEPPING) return refuse(c, "This call is out of order.");
    unit->outputs_known = 0;
    for (i = 0; i < count; i++) {
        Mill *mill = &unit->now.mill;
        fmi2ValueReference ref = refs[i];
        if (ref >= N_INPUTS + N_OUTPUTS + N_PARAMETERS)
            return refuse(c, "No variable has this value reference.");
        if (!isfinite(values[i])) return say(c, fmi2Error, "%s must be a number.", NAMES[ref]);
        if (ref < N_INPUTS) {
            mill->inputs[ref] = fmin(fmax(values[i], INPUT_LOWS[ref]), INPUT_HIGHS[ref]);
            if (mill->inputs[ref] != values[i] && !unit->warned[ref]) {
                unit->warned[ref] = 1;
                status = say(c, fmi2Warning, "%s is out of range, and is clipped.", NAMES[ref]);
            }
        } else if (ref < N_INPUTS + N_OUTPUTS || unit->now.mode == STEPPING) {
            return say(c, fmi2Error, "%s cannot be set now.", NAMES[ref]);
        } else if (values[i] <= 0 && POSITIVE[ref - N_INPUTS - N_OUTPUTS]) {
            return say(c, fmi2Error, "%s must be more than 0.", NAMES[ref]);
        } else {
            mill->parameters[ref - N_INPUTS - N_OUTPUTS] = values[i];
        }
    }
    return status;
}

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real span_s,
                                  fmi2Boolean no_return) {
    Unit *unit = (Unit *)c;
    if (change_mode(c, STEPPING, STEPPING) != fmi2OK) return fmi2Error;
    if (!(span_s > 0 && isfinite(span_s))) return refuse(c, "A step must be longer than 0.");
    if (!(fabs(time_s - unit->now.time_s) <= 1e-3 * span_s + 1e-9 * fabs(time_s)))
        return refuse(c, "A step must start where the last one ended.");
    unit->outputs_known = 0;
    if (!mill_advance(&unit->now.mill, &unit->work, span_s / 60)) {
        unit->now.mode = FAILED;
        return refuse(c, "The simulation lost a state. Check the inputs and parameters.");
    }
    unit->now.time_s = time_s + span_s;
    return fmi2OK;
}

static fmi2Status copy_snapshot(fmi2Component c, Snapshot *to, const Snapshot *from) {
    if (!to || !from || !from->mill.history || !mill_copy(&to->mill, &from->mill))
        return refuse(c, "The state could not be copied.");
    to->mode = from->mode;
    to->time_s = from->time_s;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!c || !state) return fmi2Error;
    if (!*state) *state = calloc(1, sizeof(Snapshot));
    return copy_snapshot(c, (Snapshot *)*state, &((Unit *)c)->now);
}

FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!c) return fmi2Error;
    ((Unit *)c)->outputs_known = 0;
    return copy_snapshot(c, &((Unit *)c)->now, (Snapshot *)state);
}

FMI2_Export fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state && *state) {
        mill_free(&((Snapshot *)*state)->mill);
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

/* The standard has every function present, even those of types and abilities that a unit lacks. */

#define NONE_OF(function, type)                                                                   \
    FMI2_Export fmi2Status function(fmi2Component c, const fmi2ValueReference refs[],             \
                                    size_t count, type values[]) {                                \
        return count ? refuse(c, "Every variable of this unit is a Real.") : fmi2OK;              \
    }
NONE_OF(fmi2GetInteger, fmi2Integer)
NONE_OF(fmi2GetBoolean, fmi2Boolean)
NONE_OF(fmi2GetString, fmi2String)
NONE_OF(fmi2SetInteger, const fmi2Integer)
NONE_OF(fmi2SetBoolean, const fmi2Boolean)
NONE_OF(fmi2SetString, const fmi2String)

#define NO_STATUS(function, type)                                                                 \
    FMI2_Export fmi2Status function(fmi2Component c, const fmi2StatusKind kind, type *value) {    \
        return fmi2Discard;                                                                       \
    }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)

#define LACKING(function, parameters)                                                             \
    FMI2_Export fmi2Status function parameters {                                                  \
        return say(c, fmi2Error, "This unit has no %s.", #function);                              \
    }
LACKING(fmi2CancelStep, (fmi2Component c))
LACKING(fmi2SerializedFMUstateSize, (fmi2Component c, fmi2FMUstate state, size_t *size))
LACKING(fmi2SerializeFMUstate, (fmi2Component c, fmi2FMUstate state, fmi2Byte to[], size_t size))
LACKING(fmi2DeSerializeFMUstate,
        (fmi2Component c, const fmi2Byte from[], size_t size, fmi2FMUstate *state))
LACKING(fmi2GetDirectionalDerivative,
        (fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
         const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[], fmi2Real to[]))
LACKING(fmi2SetRealInputDerivatives, (fmi2Component c, const fmi2ValueReference refs[],
                                      size_t count, const fmi2Integer order[], const fmi2Real from[]))
LACKING(fmi2GetRealOutputDerivatives, (fmi2Component c, const fmi2ValueReference refs[],
                                       size_t count, const fmi2Integer order[], fmi2Real to[]))
