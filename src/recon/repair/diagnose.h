/* Makes a frame's diagnosis. The proposers suggest repairs, the judge tries the most promising first, and
 * once it has accepted one, the frame is examined again. Whatever is not proven is left alone and reported as
 * suspected. */
#ifndef RECON_REPAIR_DIAGNOSE_H
#define RECON_REPAIR_DIAGNOSE_H

#include "recon/repair/budget.h"
#include "recon/repair/examination.h"
#include "recon/repair/judge.h"

/* This is the frame, as its owner offers it. Each call puts some repairs in force, and ends the life of the
 * examination before it. Its solves report to `told`. */
typedef struct {
    void *owner;
    volute_status (*examine)(void *owner, const repairs *r, examination *x);
    /* Solves for TRIAL_ITERATIONS, under the automatic penalties of the first examination. */
    volute_status (*solve_briefly)(void *owner, const repairs *r, trial *outcome);
    listener *told;
    bool estimates_maps;
    const char *forced; /* the text of the option "force-repairs" */
} examinee;

/* Spikes, and noise in a field map, show in the inputs themselves. So their repairs hold unless the judge
 * refutes them. These say whether the frame has any. */
typedef struct {
    bool has_spikes, has_noisy_field;
} evident_flaws;

#define EVIDENT_REPAIRS ((repairs){.leaves_out_spikes = true, .smooths_field = true})

/* Replaces *found, whose arm gains the caller frees. */
volute_status diagnose(const examinee *frame, evident_flaws evident, diagnosis *found);

/* Replaces only the gains of the arms, by those that this frame needs if any. */
volute_status diagnose_gains(const examinee *frame, diagnosis *found);

#endif
