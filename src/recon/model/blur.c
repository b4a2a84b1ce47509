#include "recon/model/blur.h"

#include "backend/buffers.h"
#include "backend/convolution.h"
#include "recon/fitted.h"
#include "recon/model/moment_profile.h"
#include "recon/model/variants.h"

/* More would save a few FFTs, and each takes the memory of two images. */
enum { MOST_TERMS_AT_ONCE = 3 };

/* If the fit fails, the exact terms take over, and report any cause that lasts. */
static bool moments_follow_profile(const problem *problems, int count, time_profile *profile)
{
    if (moment_profile_fit(profile, problems) != VOLUTE_OK)
        return false;
    for (int i = 0; i < batch_members(problems, count); i++)
        if (moment_profile_scatter(profile, problems, &batch_member(problems, count, i)->at) >
            MOST_MOMENT_SCATTER)
            return false;
    return true;
}

bool blur_applies(const problem *problems, int count, time_profile *profile)
{
    time_profile other;
    if (!has_field(problems) || problems->terms.stand_alone ||
        !time_profile_find(profile, problems, &problems->first.at))
        return false;
    for (int i = 1; i < batch_members(problems, count); i++) {
        if (!time_profile_find(&other, problems, &batch_member(problems, count, i)->at) ||
            fabs(other.reach / profile->reach - 1) > MOST_TIME_SCATTER)
            return false;
        for (int point = 0; point < PROFILE_POINTS; point++)
            if (fabs(other.times[point] - profile->times[point]) > MOST_TIME_SCATTER * profile->duration)
                return false;
    }
    return !problems->field.concomitant.is_on || moments_follow_profile(problems, count, profile);
}

/* Off-resonance spreads a pixel by its frequency times the slope of time against k, which is steepest
 * outside. */
static double widest_blur(const problem *p, const time_profile *t)
{
    const field_map *field = &p->field;
    double slope = fabs(t->times[PROFILE_POINTS - 1] - t->times[PROFILE_POINTS / 2]) / (t->reach / 2);
    float largest = 0;
    for (size_t i = 0; field->hertz.reals && i < voxels_in(field->grid.size); i++)
        largest = MAX(largest, fabsf(field->hertz.reals[i]));
    return largest * slope +
           moment_profile_turns(t, p, PROFILE_POINTS / 2, PROFILE_POINTS - 1) / (t->reach / 2);
}

volute_status problem_blurred(problem *blurred, const problem *exact, const time_profile *profile)
{
    int margin = (int)clamp(widest_blur(exact, profile), LEAST_BLUR_MARGIN, MOST_BLUR_MARGIN);
    TRY(problem_copy(blurred, exact));
    for (size_t axis = 0; axis < (profile->is_in_plane ? 2 : axes_for(exact->grid.size)); axis++)
        blurred->grid.size[axis] = (size_t)fft_fast_size((int)exact->grid.size[axis] + 2 * margin);
    blurred->field.blurred = exact->grid;
    blurred->field.accuracy = BLUR_ACCURACY;
    rescale_penalties(blurred, &exact->grid);
    return VOLUTE_OK;
}

/* Writes the rates of the profile's points, as if they were samples. */
static volute_status rates_of_profile(shared_array *rates, const field_map *field,
                                      const time_profile *profile)
{
    SCOPED_ARRAY(times);
    SCOPED_ARRAY(moments);
    TRY(shared_copy(&times, profile->times, 1, sizeof profile->times));
    TRY(shared_copy(&moments, profile->moments, 1, sizeof profile->moments));
    readout_set points = {
        .count = PROFILE_POINTS, .times = times, .period = PROFILE_POINTS, .moments = moments};
    return rates_of_samples(rates, field, &points, 1);
}

static volute_status make_filters(blur_operator *u, engine *e, const time_profile *profile, rate_table points)
{
    const int size[] = {e->shape.mx, e->shape.my, e->shape.nz};
    size_t bins = bins_of(e->shape, 1);
    double norm = 1 / ((double)bins * (u->is_in_plane ? 1 : size[2]));
    SCOPED cfloat *factors = NULL;
    SCOPED float *places = NULL;
    TRY(ALLOCATE(factors, (size_t)u->terms.count * PROFILE_POINTS + 1));
    TRY(ALLOCATE(places, 2 * bins));
    TRY(spectra_ensure(e, &u->filters, 1, 2 * u->terms.count * size[2]));
    low_rank_evaluate(u->terms.field, OF_SAMPLES, &points, 1, factors);
    for (size_t i = 0; i < (size_t)u->terms.count * PROFILE_POINTS; i++)
        factors[i] = cscale(factors[i], norm);
    float *gains = places + bins;
    for (int z = 0; z < size[2]; z++) {
        for (int x = 0; x < size[0] && (z == 0 || !u->is_in_plane); x++)
            for (int y = 0; y < size[1]; y++)
                places[x * size[1] + y] = time_profile_place(profile, (int[]){x, y, z}, size);
        for (int part = 0; part < 2 * u->terms.count; part++) {
            const float *line = &factors[(size_t)(part / 2) * PROFILE_POINTS].re + part % 2;
            for (size_t i = 0; i < bins; i++) {
                const float *left = line + 2 * (ptrdiff_t)(int)places[i];
                gains[i] = left[0] + (places[i] - (float)(int)places[i]) * (left[2] - left[0]);
            }
            e->ops->upload_spectrum(e, u->filters, part * size[2] + z, gains);
        }
    }
    return VOLUTE_OK;
}

static volute_status make_support(blur_operator *u, engine *e, const problem *p)
{
    SCOPED cfloat *ones = NULL;
    TRY(ALLOCATE(ones, voxels_in(p->grid.size)));
    for (size_t i = 0; i < voxels_in(p->grid.size); i++)
        ones[i].re = 1;
    grid_clear_outside(ones, 1, &p->grid, &p->field.blurred);
    TRY(batch_ensure(e, &u->support, 1, 1));
    e->ops->upload(e, u->support, ones);
    return VOLUTE_OK;
}

volute_status blur_ensure(blur_operator *u, engine *e, const problem *p, int members)
{
    struct {
        time_profile profile;
        image_grid grid;
        field_map field;
    } in = {.grid = p->grid, .field = p->field};
    SCOPED_ARRAY(rates);
    time_profile_find(&in.profile, p, &p->first.at);
    in.profile.reach = fmax(in.profile.reach, 1e-6);
    TRY(moment_profile_fit(&in.profile, p));
    u->is_in_plane = in.profile.is_in_plane || e->shape.nz == 1;
    if (IS_STALE(&u->made, in)) {
        TRY(rates_of_profile(&rates, &in.field, &in.profile));
        TRY(terms_ensure(&u->terms, e, &(term_inputs){.grid = in.grid, .field = in.field, .rates = rates}));
        TRY(make_filters(u, e, &in.profile, rates_in_rows(rates, &in.field)));
        TRY(make_support(u, e, p));
        mark_made(&u->made);
    }
    int at_once =
        (int)divide_up((size_t)u->terms.count, divide_up((size_t)u->terms.count, MOST_TERMS_AT_ONCE));
    TRY(batch_ensure(e, &u->split, at_once, (int)images_in(p)));
    if (members > 1)
        TRY(batch_ensure(e, &u->one, 1, (int)images_in(p)));
    return u->is_in_plane ? VOLUTE_OK : batch_ensure(e, &u->planes, at_once, 1);
}

void blur_free(blur_operator *u, engine *e)
{
    terms_free(&u->terms, e);
    spectra_free(e, &u->filters);
    batch_free(e, &u->split);
    batch_free(e, &u->one);
    batch_free(e, &u->planes);
    batch_free(e, &u->support);
    *u = (blur_operator){0};
}

static volute_status filter_terms(const blur_operator *u, engine *e, int first, batch from, batch to,
                                  int sign)
{
    kernel_matrix filters = {u->filters, sign < 0 ? MATRIX_ROW : MATRIX_COLUMN, true};
    batch planes = u->planes;
    filters.h.first = 2 * first * e->shape.nz;
    planes.members = MAX(from.members, to.members);
    return u->is_in_plane ? e->ops->filter_matrix(e, filters, from, NO_BATCH, to)
                          : convolve_terms(e, filters, planes, from, NULL, to);
}

volute_status blur_apply(const blur_operator *u, engine *e, int member, batch in, batch out, int sign)
{
    batch sum = in.members > 1 ? u->one : sign < 0 ? out : in, part = u->split;
    part.members = 1;
    if (sign > 0 && in.members > 1)
        e->ops->copy_member(e, sum, 0, in, member);
    for (int first = 0; first < u->terms.count; first += u->split.members) {
        term_pass pass = {sign < 0 ? in : out, u->terms.of_pixels, u->split, member, 1, first, first > 0};
        pass.terms.members = MIN(u->split.members, u->terms.count - first);
        if (sign > 0)
            TRY(filter_terms(u, e, first, sum, pass.terms, sign));
        e->ops->split_terms(e, &pass, sign);
        if (sign < 0)
            TRY(filter_terms(u, e, first, pass.terms, first ? part : sum, sign));
        if (sign < 0 && first)
            e->ops->combine(e, sum, 1, sum, 1, part);
    }
    if (sign < 0 && in.members > 1)
        e->ops->copy_member(e, out, member, sum, 0);
    return VOLUTE_OK;
}
