#include "recon/plan/concomitant_check.h"

#include "core/options.h"
#include "recon/fitted.h"

/* An arm is straight if its ends lie this share of its length apart. */
#define STRAIGHT_SHARE 0.9
enum { ARMS_LOOKED_AT = 3, LONGEST_LOOK = 1 << 16 };

/* Returns the last sample before any gap, or 0 if the arm is straight up to there. The first two moments
 * fall only at a gap. */
static size_t end_of_curve(const float *k, size_t axes, size_t length, const float *moments)
{
    double path = 0;
    size_t end = 0;
    for (const float *m = moments; end + 1 < length; end++, m += CONCOMITANT_TERMS) {
        if (m[CONCOMITANT_TERMS] + m[CONCOMITANT_TERMS + 1] < m[0] + m[1])
            break;
        path += sqrtf(squared_length(difference(point_of_k(k, axes, end + 1), point_of_k(k, axes, end))));
    }
    double chord = sqrtf(squared_length(difference(point_of_k(k, axes, end), point_of_k(k, axes, 0))));
    return chord < STRAIGHT_SHARE * path ? end : 0;
}

volute_status check_concomitant_fields(staged_frame *f, const volute_options *options)
{
    const problem *p = &f->corrected.problem;
    const frame_placement *at = &f->data.placement;
    double dwell_seconds = f->data.clock.dwell_seconds, turns = 0;
    if (option(options, OPTION_CONCOMITANT)->choice || at->is_known == 0 || !(at->tesla > 0) ||
        dwell_seconds == 0 || !has_voxels(at, &f->data.scan.grid))
        return VOLUTE_OK;
    size_t axes = axes_for(p->grid.size), arms = p->first.at.count / arm_length(p),
           length = MIN(arm_length(p), LONGEST_LOOK);
    image_pose pose = pose_of(at, option(options, OPTION_SHIFT)->pair);
    double probes[CONCOMITANT_PROBES][CONCOMITANT_TERMS];
    SCOPED float *moments = NULL;
    TRY(ALLOCATE(moments, CONCOMITANT_TERMS * length));
    concomitant_probes(&pose, f->data.scan.grid.size, USUAL_OBJECT_REACH, probes);
    for (size_t arm = 0; arm < arms; arm += divide_up(arms, ARMS_LOOKED_AT)) {
        const float *k = p->first.at.k.reals + axes * arm * arm_length(p);
        concomitant_moments(k, axes, length, length, &pose, at->tesla, dwell_seconds, moments);
        const float *last = moments + CONCOMITANT_TERMS * end_of_curve(k, axes, length, moments);
        for (int probe = 0; probe < CONCOMITANT_PROBES; probe++)
            turns = fmax(turns, concomitant_turns(last, probes[probe]));
    }
    if (turns <= CLEAR_CONCOMITANT_TURNS)
        return VOLUTE_OK;
    return finding_add(&f->findings,
                       (volute_finding){.kind = "concomitant", .is_warning = true, .values = {turns}},
                       "at %.3g T, concomitant fields add up to %.2f cycles over a readout, which blurs the "
                       "image; --concomitant corrects them",
                       at->tesla, turns);
}
