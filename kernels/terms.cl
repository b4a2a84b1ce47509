/* The kernels of a model with several terms. The host's backend.h describes their passes. */

/* This goes between a member's unknowns and `count` of its terms. The second dimension counts the layers of
 * the member, and an item visits the terms that belong to its unknown. */
LINEAR void split_terms(__global float2 *images, __global float2 *terms, __global const float2 *factors,
                        int has_factors, int member, int unknowns, int coils, int first, int count,
                        int is_backward, int adds, int pixels)
{
    size_t i = get_global_id(0);
    if (i >= pixels)
        return;
    int layer = get_global_id(1), layers = get_global_size(1), nz = layers / (unknowns * coils);
    int z = layer / (unknowns * coils), unknown = layer / coils % unknowns;
    images += ((size_t)member * layers + layer) * pixels + i;
    float2 own = is_backward && !adds ? (float2)(0) : *images;
    for (int j = first + (unknown + unknowns - first % unknowns) % unknowns; j < first + count;
         j += unknowns) {
        float2 factor =
            has_factors ? factors[((size_t)(j / unknowns) * nz + z) * pixels + i] : (float2)(1, 0);
        size_t at = (((size_t)(j - first) * nz + z) * coils + layer % coils) * pixels + i;
        if (is_backward)
            own += cmul(cconj(factor), terms[at]);
        else
            terms[at] = cmul(factor, own);
    }
    if (is_backward)
        *images = own;
}

/* The second dimension counts rows. `sign` is -1 to conjugate the factors. */
LINEAR void weigh_samples(__global float2 *out, ulong out_first, __global const float2 *in, ulong in_first,
                          __global const float2 *factors, ulong factors_first, int count, int period,
                          int stride, float sign, int adds)
{
    int l = get_global_id(0);
    if (l >= count)
        return;
    size_t at = get_global_id(1) * count + l;
    float2 product =
        cmul(factors[factors_first + l / stride % period] * (float2)(1, sign), in[in_first + at]);
    out[out_first + at] = adds ? out[out_first + at] + product : product;
}

enum { MATRIX_HERMITIAN, MATRIX_ROW, MATRIX_COLUMN };

/* This writes the spectra of the output's layers from `first` on, which the second dimension counts. Each is
 * a row of the kernel matrix times the spectra of the same plane and coil in all `inputs` members. */
LINEAR void mix_spectra(__global float2 *out, __global const float2 *in, __global const float *gains,
                        int first_spectrum, int form, int is_complex, int inputs, int depth, int coils,
                        int first, int bins)
{
    size_t bin = get_global_id(0);
    if (bin >= bins)
        return;
    int layer = first + get_global_id(1), each = depth * coils, i = layer / each;
    gains += (size_t)(first_spectrum + layer % each / coils) * bins + bin;
    float2 sum = 0;
    for (int j = 0; j < inputs; j++) {
        bool is_stored = form == MATRIX_HERMITIAN ? j <= i : form == MATRIX_ROW;
        size_t entry = is_stored ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i,
               at = entry * (1 + is_complex) * depth * bins;
        float2 gain = (float2)(gains[at], is_complex ? gains[at + (size_t)depth * bins] : 0);
        sum += cmul(is_stored ? gain : cconj(gain), in[((size_t)j * each + layer % each) * bins + bin]);
    }
    out[get_global_id(1) * bins + bin] = sum;
}
