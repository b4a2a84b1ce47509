/* Makes a frame's diagnosis. The proposers suggest repairs, the judge tries the most promising first, and
 * once it has accepted one, the frame is examined again. Whatever is not proven is left alone and reported as
 * suspected. */
#ifndef RECON_REPAIR_DIAGNOSE_H
#define RECON_REPAIR_DIAGNOSE_H

#include "recon/repair/correction.h"
#include "recon/repair/examination.h"

/* A diagnosis says which repairs a scan gets, and what to tell the user of them. It starts as zeros. */
typedef struct {
    repair_set accepted;
    finding_list findings;
    bool is_unsound;      /* much of the centre of k-space is still unexplained */
    bool has_shot_phases; /* the arms seem to have a phase each */
} diagnosis;

void diagnosis_assign(diagnosis *to, const diagnosis *from);
void diagnosis_free(diagnosis *d);

typedef struct {
    correction frame; /* whose repairs do not count */
    repair_rules rules;
    /* This is left as the frame under the accepted repairs, with all that was derived from it on the way. So
     * a sound scan pays for nothing twice. */
    corrected_frame *standing;
    driver *driver;
    const volute_options *options; /* as corrected_ensure() takes them */
} diagnosis_job;

volute_status diagnose(diagnosis *found, const diagnosis_job *job);

/* A diagnosis serves a whole series, but for the kinds of repair that belong to one frame. This proposes
 * those that *found has again, for another frame. */
volute_status diagnose_another_frame(diagnosis *found, const diagnosis_job *job);

/* Adds the field that the user has asked volute to find. It tries `of_echoes` first, a map on the view,
 * unless that is absent, and then focusing. */
volute_status diagnose_field(diagnosis *found, const diagnosis_job *job, shared_array of_echoes);

/* Returns a bit for each kind that a list such as that of the option "force-repairs" names. */
size_t repairs_named(const char *names);

/* Takes the kinds that have a bit out of the accepted repairs, with their findings. */
volute_status diagnosis_leave_out(diagnosis *found, size_t kinds);

#endif
