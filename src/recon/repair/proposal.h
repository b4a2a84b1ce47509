/* Each kind of repair has a proposer, in a file of its own. It looks for its flaw in the centre of k-space,
 * and says which repair would mend it. It never applies one: the judge decides. */
#ifndef RECON_REPAIR_PROPOSAL_H
#define RECON_REPAIR_PROPOSAL_H

#include "recon/repair/search.h"

/* It starts as zeros, with `repairs` set to those in force. */
typedef struct {
    bool is_made;
    repairs repairs;     /* those in force, with the proposed one added */
    cfloat *arm_gains;   /* owned, if `repairs` has new ones */
    double misfit;       /* the share of the centre's energy that is left unexplained with it */
    bool explains_all;   /* that is only noise, though the repair adds just a few unknowns */
    finding_slot done;   /* what to report if it is accepted, but for the kind */
    char suspected[120]; /* the flaw, as the object of "suspected" */
    const char *advice;  /* follows a suspicion, or is NULL */
    char option[80];     /* that applies the repair; empty for --force-repairs */
} proposal;

/* Leaves the proposal unmade if the flaw does not show. A proposer first looks at the examination's fit,
 * which costs nothing, so that a sound scan starts no search. */
typedef volute_status proposer_fn(search *s, proposal *p);

proposer_fn propose_first_samples, propose_arm_gains, propose_delay, propose_grid, propose_crowding;

bool suggests_larger_grid(const examination *x);

/* Marks the proposal as made, with `fit` for the centre under it, and ends its report with what it gains. */
void proposal_make(proposal *p, const search *s, const coarse_fit *outcome);

#endif
