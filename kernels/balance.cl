/* The preconditioner's balance at each pixel, and the direction that it scales. `p` is as in huber.cl, whose
 * helpers this uses. */

LINEAR void stiffness(__global float *out, __global const float2 *f, TERMS, int nx, int ny, int nz, int coils)
{
    int i = get_global_id(0), pixels = nx * ny;
    if (i >= pixels)
        return;
    f += get_global_id(1) * coils * pixels + i;
    float8 p = TERMS_OF(get_group_id(1) / nz);
    float sum = p.s2 * huber_weight(power_at(f, coils, pixels), p.s3);
    if (i % nx + 1 < nx)
        sum += p.s0 * huber_weight(power_between(f, f + 1, coils, pixels), p.s1);
    if (i + nx < pixels)
        sum += p.s0 * huber_weight(power_between(f, f + nx, coils, pixels), p.s1);
    out[get_global_id(1) * pixels + i] = sum;
}

INLINE float three_across(__global const float *row, int x, int nx)
{
    return row[max(x - 1, 0)] + row[x] + row[min(x + 1, nx - 1)];
}

TILED void balance_from_stiffness(__global float2 *balance, __global const float *stiff, float16 offsets,
                                  int nx, int ny, int nz)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x >= nx || y >= ny)
        return;
    size_t plane = get_global_id(2);
    stiff += plane * nx * ny;
    float sum = three_across(stiff + max(y - 1, 0) * nx, x, nx) + three_across(stiff + y * nx, x, nx) +
                three_across(stiff + min(y + 1, ny - 1) * nx, x, nx);
    balance[(plane * ny + y) * nx + x] = (float2)(rsqrt(of_member(offsets, plane / nz) + sum), 0);
}

/* Each problem has `count` sets of sums, and that many planes. Beta follows the host's polak_ribiere(), and
 * is left among the sums of the problem's first group. */
LINEAR void new_direction(__global float2 *d, __global const float2 *z, __global const float2 *balance,
                          float16 g_z_before, __global const float *sums, int count, int planes, int pixels,
                          int coils, int each, __global float *partial)
{
    __local float8 tree[GROUP];
    int plane = get_group_id(1), problem = plane / planes;
    float8 all = add_up(sums + 16 * problem * count, count, tree);
    float before = of_member(g_z_before, problem), beta = before > 0 ? (all.s7 - all.s4) / before : 0;
    beta = beta > 0 && beta < 1e6f && beta * all.s5 < all.s7 ? beta : 0;
    if (get_local_id(0) == 0)
        sums_of_group(partial)[13] = get_group_id(0) == 0 && plane == problem * planes ? beta : 0;
    for (int step = 0, i = run_element(each, 0); step < each && i < pixels; step++, i += GROUP) {
        float factor = balance[(size_t)plane * pixels + i].x;
        for (size_t c = 0, at = (size_t)plane * coils * pixels + i; c < coils; c++, at += pixels)
            d[at] = beta * d[at] - factor * z[at];
    }
}
