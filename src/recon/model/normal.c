#include "recon/model/normal.h"

#include "backend/buffers.h"
#include "backend/convolution.h"
#include "recon/fitted.h"

static int depth_of(const encoding *op)
{
    return trajectory_depth(op->e->shape, op->transforms.is_stack);
}

/* Both costs are those of one term and one coil in one iteration, counted in convolutions. */
static normal_form cheapest_form(const encoding *op)
{
    double terms = op->terms.count, bins = (double)bins_of(op->e->shape, 2) * depth_of(op), samples = 0;
    for (int i = 0; i < op->transforms.period; i++)
        samples += (double)op->transforms.at[i].at.count / op->transforms.period;
    double taps =
        op->e->shape.nz > 1 && !op->transforms.is_stack ? SAMPLE_IN_A_VOLUME / SAMPLE_IN_A_PLANE : 1;
    double round_trip = ROUND_TRIP_FFTS + ROUND_TRIP_PER_SAMPLE * taps * samples / bins;
    double kernels = 1 + terms * (KERNEL_PER_TERM + round_trip / (USUAL_ITERATIONS * op->coils));
    bool fits = terms * terms * bins * op->transforms.period * sizeof(float) < MOST_KERNEL_BYTES;
    bool picks_volume_maps = op->sets > 1 && op->maps.count > 1; /* which only the round trip can */
    return kernels < round_trip && fits && !picks_volume_maps ? NORMAL_KERNELS : NORMAL_ROUND_TRIP;
}

static bool has_complex_factors(const encoding *op)
{
    for (const member_transform *m = op->transforms.at; m < op->transforms.at + op->transforms.period; m++)
        for (size_t at = 0; at < (size_t)op->terms.count * m->factors.period; at++)
            if (m->factors.values.values[at].im != 0)
                return true;
    return false;
}

static int spectra_in_a_matrix(const normal_operator *t, const encoding *op)
{
    return hermitian_entry(op->terms.count, 0) * (1 + t->is_complex) * depth_of(op);
}

/* The kernel of terms i and j is G for the weights W conj(a_i) a_j. Its spectrum is linear in them, so their
 * real and imaginary parts each give a real one. The spectra start as zeros, and many stay so. */
static volute_status make_kernels(const normal_operator *t, const encoding *op, int member)
{
    const member_transform *m = transform_of(op, member);
    size_t period = m->factors.period, stride = m->factors.stride;
    int index = member * spectra_in_a_matrix(t, op) / depth_of(op);
    SCOPED float *weights = NULL;
    SCOPED_BY(lags_free) psf_lags lags = {0};
    TRY(ALLOCATE(weights, m->at.count));
    for (int i = 0; i < op->terms.count; i++) {
        for (int part = 0; part < (i + 1) * (1 + t->is_complex); part++, index++) {
            const cfloat *a = m->factors.values.values + (size_t)i * period,
                         *b = m->factors.values.values + (size_t)(part >> t->is_complex) * period;
            bool is_imaginary = t->is_complex && part % 2, is_zero = true;
            for (size_t first = 0, l = 0; first < m->at.count;
                 first += stride, l = l + 1 < period ? l + 1 : 0) {
                cfloat product = cmul(cconj(a[l]), b[l]);
                float factor = is_imaginary ? product.im : product.re;
                is_zero = is_zero && factor == 0;
                for (size_t at = first; at < first + stride; at++)
                    weights[at] = factor * weight_at(&m->at, at);
            }
            if (is_zero || (is_imaginary && a == b))
                continue;
            TRY(trajectory_point_spread(&m->path, op->e, weights, &lags));
            TRY(trajectory_spectra(&m->path, &lags, NULL, t->kernels, index));
        }
    }
    return VOLUTE_OK;
}

static volute_status make_spectra(normal_operator *t, const encoding *op)
{
    int period = op->transforms.period;
    if (t->form != NORMAL_CONVOLUTION)
        spectra_free(op->e, &t->kernels);
    t->is_complex = t->form == NORMAL_KERNELS && has_complex_factors(op);
    if (t->form != NORMAL_ROUND_TRIP)
        TRY(spectra_ensure(op->e, &t->kernels, 2, period * spectra_in_a_matrix(t, op)));
    for (int i = 0; i < period; i++) {
        member_transform *m = transform_of(op, i);
        TRY(transform_ensure_lags(m, op->e));
        if (t->form == NORMAL_CONVOLUTION)
            TRY(trajectory_spectra(&m->path, &m->path.lags, NULL, t->kernels, i));
        if (t->form == NORMAL_KERNELS)
            TRY(make_kernels(t, op, i));
    }
    return mark_made(&t->made);
}

/* The coils of a small volume share each pass, which would otherwise be too short to fill a device. */
static bool takes_coils_together(const normal_operator *t, const encoding *op)
{
    enum { MOST_VALUES = 1 << 20 };
    return t->form == NORMAL_CONVOLUTION && op->e->shape.nz > 1 && !op->maps.parts && op->images > 1 &&
           pixels_of(op->e->shape) * (size_t)(depth_of(op) * op->images) <= MOST_VALUES;
}

volute_status normal_ensure(normal_operator *t, encoding *op, normal_form wanted)
{
    t->form = op->terms.is_plain          ? NORMAL_CONVOLUTION
              : wanted == NORMAL_CHEAPEST ? cheapest_form(op)
                                          : wanted;
    const stamp inputs[] = {op->transforms.version, op->terms.is_plain ? 0 : op->terms.made.version, t->form};
    if (IS_STALE(&t->made, inputs))
        TRY(make_spectra(t, op));
    if (takes_coils_together(t, op))
        return planes_ensure(op->e, &t->planes, 1, op->images, depth_of(op));
    if (t->form != NORMAL_KERNELS)
        return VOLUTE_OK;
    for (int side = 0; side < 2; side++)
        TRY(batch_ensure(op->e, &t->terms[side], op->terms.count, op->images / op->terms.unknowns));
    return op->e->shape.nz > 1 ? planes_ensure(op->e, &t->planes, op->terms.count, 1, depth_of(op))
                               : VOLUTE_OK;
}

void normal_free(normal_operator *t, engine *e)
{
    spectra_free(e, &t->kernels);
    batch_free(e, &t->terms[0]);
    batch_free(e, &t->terms[1]);
    batch_free(e, &t->planes);
    for (int set = 0; set < MAX_PROBLEMS; set++)
        free(t->windows[set]);
}

static volute_status apply_kernels(const normal_operator *t, const encoding *op, int member, batch in,
                                   batch out)
{
    engine *e = op->e;
    kernel_matrix matrix = {t->kernels, MATRIX_HERMITIAN, t->is_complex};
    batch own = op->sets > 1 ? encoding_maps(op, member, 0) : NO_BATCH;
    matrix.h.first = member % op->transforms.period * spectra_in_a_matrix(t, op);
    e->ops->split_terms(
        e, &(term_pass){in, op->terms.of_pixels, t->terms[0], member, op->terms.unknowns, 0, false}, -1);
    TRY(convolve_terms(e, matrix, t->planes, t->terms[0], own.memory ? &(device_maps){&own, 1} : &op->maps,
                       t->terms[1]));
    e->ops->split_terms(
        e, &(term_pass){out, op->terms.of_pixels, t->terms[1], member, op->terms.unknowns, 0, false}, 1);
    return VOLUTE_OK;
}

static volute_status apply_without_blur(const normal_operator *t, encoding *op, batch in, batch out)
{
    if (t->form == NORMAL_CONVOLUTION)
        convolve(op->e, t->kernels, takes_coils_together(t, op) ? t->planes : op->transforms.planes, in,
                 &op->maps, out);
    for (int member = 0; t->form != NORMAL_CONVOLUTION && member < op->members; member++)
        TRY(t->form == NORMAL_KERNELS ? apply_kernels(t, op, member, in, out)
                                      : encoding_round_trip(op, member, in, out));
    return VOLUTE_OK;
}

volute_status normal_apply(const normal_operator *t, encoding *op, batch in, batch out)
{
    if (!op->blurred->memory)
        return apply_without_blur(t, op, in, out);
    for (int member = 0; member < op->members; member++)
        TRY(blur_apply(&op->blur, op->e, member, in, op->blurred[0], -1));
    TRY(apply_without_blur(t, op, op->blurred[0], op->blurred[1]));
    for (int member = 0; member < op->members; member++)
        TRY(blur_apply(&op->blur, op->e, member, op->blurred[1], out, 1));
    return VOLUTE_OK;
}

volute_status normal_circulant(normal_operator *t, const encoding *op, int member, spectra out, double *mean)
{
    const member_transform *m = transform_of(op, member);
    int set = member % op->sets;
    if (!t->windows[set])
        TRY(ALLOCATE(t->windows[set], 1));
    if (IS_STALE(&t->windows_made[set], op->sent[set])) {
        TRY(coherence_measure(t->windows[set], &op->sent[set].maps, (size_t)op->coils, &op->sent[set].grid));
        mark_made(&t->windows_made[set]);
    }
    *mean = m->diagonal;
    return trajectory_spectra(&m->path, &m->path.lags, t->windows[set], out, member);
}

volute_status normal_strength(const encoding *op, double *strength)
{
    engine *e = op->e;
    const member_transform *m = op->transforms.at;
    size_t each = bins_of(e->shape, 2), bins = each * (size_t)depth_of(op);
    SCOPED float *values = NULL;
    spectra own = {0};
    TRY(ALLOCATE(values, bins));
    volute_status status = spectra_ensure(e, &own, 2, depth_of(op));
    status = status ? status : trajectory_spectra(&m->path, &m->path.lags, NULL, own, 0);
    for (int plane = 0; plane < depth_of(op) && !status; plane++)
        status = e->ops->download_spectrum(e, own, plane, values + (size_t)plane * each);
    spectra_free(e, &own);
    *strength = fmax((double)bins * percentile(values, bins, 0.99), m->diagonal);
    return status;
}
