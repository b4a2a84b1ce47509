/* A repair is a change that volute may make unasked to the problem that the user gave. Each kind has a file
 * of its own, which proposes such a change and can apply it. Only the judge decides whether it is kept. */
#ifndef VOLUTE_RECON_REPAIR_REPAIR_H
#define VOLUTE_RECON_REPAIR_REPAIR_H

#include "core/findings.h"
#include "core/maths/gradient_model.h"
#include "recon/repair/field_conditioning.h"
#include "recon/repair/screening.h"
#include "recon/solver/solver.h"

/* These are all the kinds, in the order in which they are applied. The kind x is defined as x_repair. */
#define REPAIR_KINDS(X)                                                                                      \
    X(spikes)                                                                                                \
    X(field_map) X(first_samples) X(arm_gains) X(response) X(delay) X(grid) X(crowding) X(found_field)

#define REPAIR_ID(name) REPAIR_##name,
enum { REPAIR_KINDS(REPAIR_ID) REPAIR_COUNT };

BEGIN_KEYS
/* What the values and the table mean is up to the kind. */
typedef struct {
    key_flag is_on;
    double values[MODEL_NUMBERS];
    shared_array table;
} repair;

typedef struct {
    repair of[REPAIR_COUNT];
} repair_set;

/* The times of each arm's first sample and between samples. The second is 0 if it is not known. */
typedef struct {
    double first_seconds, dwell_seconds;
} sample_clock;

/* This is a volute_placement as a key, with the size of the view's voxels. */
typedef struct {
    double axes[3][3], centre_mm[3], tesla;
    double is_known;    /* 0 or 1 */
    double voxel_mm[3]; /* 0 where it is not known */
} frame_placement;

/* This is what a frame's inputs themselves show, beside its problem. */
typedef struct {
    image_grid view;
    sample_clock clock;
    frame_placement placement;
    screening screening;
    smoothed_field smoothed;
} evidence;
END_KEYS

/* Returns where the image lies once it is shifted by that many pixels. That needs the size of its voxels. */
image_pose pose_of(const frame_placement *at, const double shift[3]);
bool has_voxels(const frame_placement *at, const image_grid *view);

void repairs_assign(repair_set *to, const repair_set *from);

/* This is a frame's problem while repairs change it. Its samples are changed only through `factors`. */
typedef struct {
    problem problem;      /* holds its arrays */
    shared_array factors; /* one for each sample, or none for all 1 */
    finding_list findings;
    const evidence *seen;
    solver *solver; /* to work in */
} draft;

void draft_free(draft *d);

/* These return copies of the weights and of the factors that a repair may change. */
volute_status draft_weights(draft *d, float **weights);
volute_status draft_factors(draft *d, cfloat **factors);

/* Makes the gradients late by that many samples along each axis. */
volute_status draft_delay(draft *d, const double delay[3]);

/* The second plays the trajectory through that model of the gradients, and fails if the first does. */
volute_status check_response_inputs(const problem *p, const evidence *seen);
volute_status draft_play(draft *d, const double model[MODEL_NUMBERS]);

typedef struct search search;
typedef struct examination examination;
typedef struct proposal proposal;

typedef struct {
    const char *name; /* of its finding, and its word in the option "force-repairs" */
    volute_status (*apply)(const repair *r, draft *d);

    /* A kind that needs no asking has one of these two. The first returns a flaw that shows in the inputs, as
     * the object of "suspected", or NULL; such a repair holds unless the judge refutes it. The second leaves
     * the proposal unmade if the flaw does not show, and starts no search on a sound scan. */
    const char *(*evident_flaw)(const evidence *seen);
    volute_status (*propose)(search *s, proposal *p);

    bool (*will_search)(const examination *x); /* at a cost that the kinds before it must leave room for */
    /* Proposals go to the judge in the order of their misfits times 1 plus this. The more a repair can fit
     * that it was not meant for, the better it must fit to go before a plainer one. */
    double handicap;
    bool is_asked_for; /* by an option, so the judge asks less of it, and no later kind searches beside it */
    bool is_for_one_frame; /* if a series needs it, each frame gets a proposal of its own */
    bool is_last_resort;   /* it hides the misfit, so that nothing is left to tell one cause from another */
} repair_kind;

#define REPAIR_DECLARATION(name) extern const repair_kind name##_repair;
REPAIR_KINDS(REPAIR_DECLARATION)

#endif
