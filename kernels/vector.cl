/* Element-wise updates and inner products. */

LINEAR void combine(__global float2 *out, float a, __global const float2 *x, float b,
                    __global const float2 *y, ulong count)
{
    size_t i = get_global_id(0);
    if (i < count)
        out[i] = a * x[i] + b * y[i];
}

/* The second dimension counts members, of `count` elements each. */
LINEAR void advance(__global float2 *f, __global float2 *r, __global const float2 *d,
                    __global const float2 *td, float16 steps, ulong count)
{
    size_t i = get_global_id(1) * count + get_global_id(0);
    float t = of_member(steps, get_group_id(1));
    if (get_global_id(0) < count) {
        f[i] += t * d[i];
        r[i] += t * td[i];
    }
}

/* The second dimension counts the planes of a member. `rest` is what the earlier members add to the diagonal.
 * Written as springs in series, it suffers no cancellation however strong the coupling is. */
LINEAR void reciprocal(__global float *out, int planes, __global const float *a, int a_planes,
                       __global const float *b, TERMS, float coupling, int anchored, ulong count)
{
    size_t i = get_global_id(0);
    if (i >= count)
        return;
    int z = get_global_id(1), nz = get_global_size(1);
    float rest = anchored ? coupling : 0;
    for (int plane = z; plane < planes; plane += nz) {
        float8 shares = TERMS_OF(plane / nz);
        float own =
            shares.s0 * a[plane % a_planes * count + i] + (shares.s1 * b[z * count + i] + shares.s2) + rest;
        float pivot = 1 / (own + (plane + nz < planes ? coupling : 0));
        out[plane * count + i] = pivot;
        rest = coupling * pivot * own;
    }
}

/* Thomas's algorithm at each bin, in place. The second dimension counts the layers of a member. */
LINEAR void sweep_chain(__global float2 *spectra, __global const float *pivots, float coupling, int members,
                        int coils, int bins)
{
    size_t i = get_global_id(0), apart = get_global_size(1) * bins, pivots_apart = apart / coils;
    if (i >= bins)
        return;
    spectra += get_global_id(1) * bins + i;
    pivots += get_global_id(1) / coils * bins + i;
    float2 carried = 0;
    for (int m = 0; m < members; m++)
        spectra[m * apart] = carried = pivots[m * pivots_apart] * (spectra[m * apart] + coupling * carried);
    for (int m = members - 2; m >= 0; m--)
        spectra[m * apart] = carried = spectra[m * apart] + coupling * pivots[m * pivots_apart] * carried;
}

/* A batch with fewer planes or coils than another is gone through again. `sign` is -1 to conjugate the
 * factor. */
LINEAR void modulate(__global float2 *out, int out_planes, int out_coils, __global const float2 *factor,
                     int factor_planes, int factor_coils, __global const float2 *in, int in_planes,
                     int in_coils, float sign, int add, int pixels)
{
    size_t i = get_global_id(0);
    if (i >= pixels)
        return;
    int first = get_global_id(1), planes = max(out_planes, max(factor_planes, in_planes)),
        coils = max(out_coils, max(factor_coils, in_coils));
    out += (size_t)first * out_coils * pixels + i;
    for (int p = first; p < planes; p += out_planes) {
        size_t of_factor = p % factor_planes * factor_coils, of_in = p % in_planes * in_coils;
        for (int c = 0; c < coils; c++) {
            float2 product =
                cmul(factor[(of_factor + min(c, factor_coils - 1)) * pixels + i] * (float2)(1, sign),
                     in[(of_in + min(c, in_coils - 1)) * pixels + i]);
            size_t at = (size_t)min(c, out_coils - 1) * pixels;
            out[at] = add || p > first || c >= out_coils ? out[at] + product : product;
        }
    }
}

/* Each plane has `count` elements. */
LINEAR void inner_product(__global const float2 *a, __global const float2 *b, ulong count, int each,
                          __global float *partial)
{
    __local float8 tree[GROUP];
    float8 sums = 0;
    for (int step = 0; step < each; step++) {
        size_t i = run_element(each, step);
        if (i < count)
            sums.s0 += cdot(a[get_global_id(1) * count + i], b[get_global_id(1) * count + i]);
    }
    sums = reduce_group(sums, tree);
    if (get_local_id(0) == 0)
        sums_of_group(partial)[7] = sums.s0;
}

/* An item adds up one of the 16 sums of one plane, in the order in which the host would. */
LINEAR void total(__global const float *partial, int groups, __global float *totals, int count)
{
    size_t i = get_global_id(0);
    if (i >= count)
        return;
    float sum = 0;
    for (int group = 0; group < groups; group++)
        sum += partial[(i / 16 * groups + group) * 16 + i % 16];
    totals[i] = sum;
}
