#include "recon/repair/concomitant_correction.h"

#include "recon/fitted.h"

/* An arm is straight if its ends lie this share of its length apart. */
#define STRAIGHT_SHARE 0.9
/* A slice is axial if its axes rise along the bore by less than this. */
#define AXIAL_SLOPE 1e-6
enum { ARMS_LOOKED_AT = 3, LONGEST_LOOK = 1 << 16 };

static image_pose pose_of(const frame_placement *at, const double shift[3])
{
    image_pose pose = {.centre = {at->centre_mm[0], at->centre_mm[1], at->centre_mm[2]}};
    for (int axis = 0; axis < 3; axis++) {
        for (int along = 0; along < 3; along++) {
            pose.steps[axis][along] = at->voxel_mm[axis] * at->axes[axis][along];
            pose.centre[along] += shift[axis] * pose.steps[axis][along];
        }
    }
    return pose;
}

static bool has_voxels(const evidence *seen)
{
    const double *mm = seen->placement.voxel_mm;
    return mm[0] > 0 && mm[1] > 0 && (mm[2] > 0 || seen->view.size[2] == 1);
}

static volute_status check_evidence(const evidence *seen)
{
    if (!(seen->placement.tesla > 0))
        return ask("tesla", "", "--concomitant needs the strength of the main field, B0: give --tesla");
    if (seen->clock.dwell_seconds == 0)
        return ask("dwell-us", "", "--concomitant needs the time from one sample to the next: give --dwell-us");
    if (!has_voxels(seen))
        return ask("fov", "", "--concomitant needs the field of view: give --fov");
    return VOLUTE_OK;
}

/* The phase at the image's centre comes off the samples exactly. In an axial slice that is all of it. */
volute_status draft_concomitant(draft *d, const double shift[3], double sign)
{
    const frame_placement *at = &d->seen->placement;
    problem *p = &d->problem;
    readout_set *r = &p->first.at;
    image_pose pose = pose_of(at, shift);
    bool is_uniform = p->grid.size[2] == 1 && hypot(at->axes[0][2], at->axes[1][2]) < AXIAL_SLOPE;
    double at_centre[CONCOMITANT_TERMS];
    cfloat *factors = NULL;
    SCOPED_ARRAY(moments);
    TRY(check_evidence(d->seen));
    if (is_uniform && !at->is_known)
        return WARN(&d->findings, "no-effect",
                    "--concomitant has no effect on an axial slice at the isocentre; give --position and "
                    "--orientation");
    TRY(shared_create(&moments, CONCOMITANT_TERMS * r->count, sizeof(float)));
    concomitant_moments(r->k.reals, axes_for(p->grid.size), r->count, arm_length(p), &pose, sign * at->tesla,
                        d->seen->clock.dwell_seconds, moments.reals);
    concomitant_shapes(&pose, (double[3]){0}, at_centre);
    TRY(draft_factors(d, &factors));
    for (size_t l = 0; l < r->count; l++)
        factors[l] =
            cmul(factors[l], phasor(concomitant_turns(moments.reals + CONCOMITANT_TERMS * l, at_centre)));
    if (!is_uniform) {
        shared_assign(&r->moments, moments);
        p->field.concomitant = (concomitant_field){true, pose, p->grid};
    }
    return VOLUTE_OK;
}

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

volute_status concomitant_effect(const problem *p, const evidence *seen, const double shift[3], double *turns)
{
    const frame_placement *at = &seen->placement;
    size_t axes = axes_for(p->grid.size), arms = p->first.at.count / arm_length(p),
           length = MIN(arm_length(p), LONGEST_LOOK);
    image_pose pose = pose_of(at, shift);
    double probes[CONCOMITANT_PROBES][CONCOMITANT_TERMS];
    SCOPED float *moments = NULL;
    *turns = 0;
    if (!at->is_known || !(at->tesla > 0) || seen->clock.dwell_seconds == 0 || !has_voxels(seen))
        return VOLUTE_OK;
    TRY(ALLOCATE(moments, CONCOMITANT_TERMS * length));
    concomitant_probes(&pose, seen->view.size, USUAL_OBJECT_REACH, probes);
    for (size_t arm = 0; arm < arms; arm += divide_up(arms, ARMS_LOOKED_AT)) {
        const float *k = p->first.at.k.reals + axes * arm * arm_length(p);
        concomitant_moments(k, axes, length, length, &pose, at->tesla, seen->clock.dwell_seconds, moments);
        const float *last = moments + CONCOMITANT_TERMS * end_of_curve(k, axes, length, moments);
        for (int probe = 0; probe < CONCOMITANT_PROBES; probe++)
            *turns = fmax(*turns, concomitant_turns(last, probes[probe]));
    }
    return VOLUTE_OK;
}
