/* What a driver is asked to solve. */
#ifndef VOLUTE_RECON_SOLVER_REQUEST_H
#define VOLUTE_RECON_SOLVER_REQUEST_H

#include "core/maths/box.h"
#include "recon/solver/solver.h"

/* This says how closely a field must be modelled. */
typedef enum {
    FIELD_EXACT, /* to the problem's own accuracy, so that the criterion is the stated one */
    FIELD_CLOSE, /* so that the image is as good */
    FIELD_ROUGH  /* for a trial */
} field_fidelity;

typedef struct {
    const problem *problems; /* as encoding_set() takes them */
    solve_job *jobs;
    int count;
    const cfloat *start; /* or NULL */
    const box *region;   /* or NULL for the whole */
    bool has_outside;    /* the start is good enough around the region */
    field_fidelity fidelity;
} solve_request;

#endif
