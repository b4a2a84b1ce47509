#include "recon/plan/focus_check.h"

#include "core/options.h"
#include "recon/calibrate/focus.h"
#include "recon/fitted.h"

/* One patch costs a thirtieth of this much work, in pixels times coils times iterations. In a series whose
 * frames are too quick to afford that, only one frame in so many is looked at. */
#define WORK_FOR_A_PATCH 4e5
enum { PATCHES = 10, QUICK_FRAMES_APART = 16, SHORTEST_SIDE = 40, FEWEST_ITERATIONS = 10 };

/* In an echo train that is stored line by line, each line begins where the one before it ended. */
static bool is_one_train(const problem *p)
{
    size_t length = p->first.at.period, arms = p->first.at.count / length, joined = 0;
    for (size_t l = length; l < p->first.at.count; l += length) {
        vector3 start = cells_at(p, &p->first.at, l);
        joined += squared_length(difference(start, cells_at(p, &p->first.at, l - 1))) < 16 &&
                  squared_length(start) > 64;
    }
    return arms > 4 && 10 * joined > 9 * (arms - 1);
}

static volute_status check_effect(staged_frame *f)
{
    const problem *p = &f->data.scan;
    const readout_set *at = &p->first.at;
    double largest = 0, latest = fmax(fabs(at->times.doubles[0]), fabs(at->times.doubles[at->period - 1]));
    for (size_t i = 0; i < voxels_in(p->grid.size); i++)
        largest = MAX(largest, fabsf(p->field.hertz.reals[i]));
    if (is_one_train(p))
        return WARN(&f->on_focus, "idle-field-map",
                    "the field map has next to no effect: each arm begins where the one before it ended, as "
                    "the lines of an echo train do, "
                    "but the clock starts anew with each arm. Give the whole train as one arm");
    if (largest > 0 && largest * latest < LEAST_FIELD_TURNS)
        return WARN(&f->on_focus, "idle-field-map",
                    "the field map has no effect: it turns no pixel by more than %.2g cycles; check that it "
                    "is in Hz, and check --dwell-us",
                    largest * latest);
    return VOLUTE_OK;
}

/* A map that is far too strong leaves an image so rough that any weaker one beats it. The wrong sign does
 * less harm, and the penalties may hide it. So both signs are also compared on the blurred image, on equal
 * terms. */
static volute_status check_reading(pipeline *r, staged_frame *f, blurred_view view)
{
    enum { AS_GIVEN, NEGATED, WEAKER, WEAKER_AND_NEGATED };
    static const double multiples[] = {1, -1, 0.5 / M_PI, -0.5 / M_PI};
    SCOPED cfloat *blurred = NULL;
    double falls[COUNT_OF(multiples)];
    TRY(ALLOCATE(blurred, voxels_in(view.size)));
    TRY(blurred_image(r->driver.with_blur, view.size, blurred));
    TRY(focus_try_multiples(&view, 3 * (size_t)PATCHES, blurred, &f->corrected.problem, multiples,
                            COUNT_OF(multiples), falls));
    double weaker = fmax(falls[WEAKER], falls[WEAKER_AND_NEGATED]);
    bool is_too_strong = weaker > fmax(falls[NEGATED], 0) + BETTER_IF_WEAKER;
    /* The rougher these quick trials are than the solved image, the more of their difference is their own
     * error. */
    double least = BETTER_IF_NEGATED + ERROR_OF_A_QUICK_TRIAL * fmax(-falls[NEGATED], 0);
    if (weaker < BETTER_IF_NEGATED && falls[NEGATED] - falls[AS_GIVEN] < least)
        return VOLUTE_OK;
    return finding_add(&f->on_focus,
                       (volute_finding){.kind = "misused-field-map",
                                        .is_warning = true,
                                        .values = {multiples[is_too_strong ? WEAKER : NEGATED]}},
                       "the image may be wrong: the field map seems %s",
                       is_too_strong ? "to be in rad/s, or else far too strong; divide it by 2 pi"
                                     : "to have the wrong sign; give or drop --flip-field-map");
}

volute_status check_focus(pipeline *r, staged_frame *f, const volute_options *options, bool is_latest)
{
    const problem *p = &f->corrected.problem;
    const size_t *size = p->grid.size;
    bool is_given = f->data.scan.field.hertz.reals != NULL;
    double affordable = (double)(voxels_in(size) * p->coils) * f->result.iterations / WORK_FOR_A_PATCH,
           fall = 0;

    time_profile profile;
    shared_release(&f->on_focus);
    if (p->terms.steps)
        return VOLUTE_OK;
    if (is_given)
        TRY(check_effect(f));
    if (f->on_focus.memory || options_find_field(options) || option(options, OPTION_REGION)->present ||
        !r->calibration.measured.version ||
        (!f->result.converged && f->result.iterations < FEWEST_ITERATIONS) || !p->readout ||
        (f->has_coil_images && p->coils > 1) || MIN(size[0], size[1]) < SHORTEST_SIDE ||
        (affordable < 0.6 * PATCHES && f->data.index % QUICK_FRAMES_APART) ||
        !time_profile_find(&profile, p, &p->first.at) || (size[2] > 1 && !profile.is_in_plane))
        return VOLUTE_OK;
    blurred_view view = {f->images.values, size,
                         f->corrected.unit / scale_for(&r->calibration.measurement, NULL, p->maps.gain),
                         &profile};
    /* The blurred image would have the concomitant fields in it too, which no multiple of the map undoes. */
    if (is_given)
        return is_latest && r->driver.with_blur && !p->field.concomitant.is_on ? check_reading(r, f, view)
                                                                               : VOLUTE_OK;
    TRY(focus_measure_blur(&view, PATCHES, &fall));
    if (fall < CLEAR_BLUR)
        return VOLUTE_OK;
    return finding_add(
        &f->on_focus, (volute_finding){.kind = "blur", .is_warning = true, .values = {fall}},
        "the image looks blurred by off-resonance; --field-map auto finds the field and corrects it");
}
