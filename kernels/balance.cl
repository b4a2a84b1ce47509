/* The preconditioner's balance at each pixel. `p` is as in huber.cl, whose helpers this uses. */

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

LINEAR void new_direction(__global float2 *d, __global const float2 *z, __global const float2 *balance,
                          float16 betas, int pixels, int nz, int coils)
{
    size_t i = get_global_id(0), at = get_global_id(1) * pixels + i;
    if (i < pixels)
        d[at] = of_member(betas, (int)get_group_id(1) / (nz * coils)) * d[at] -
                balance[get_global_id(1) / coils * pixels + i].x * z[at];
}
