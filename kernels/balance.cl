/* The preconditioner's balance at each pixel. `p` is as in huber.cl, whose helpers this uses. */

INLINE float4 stiffness_at(__global const float2 *f, float4 p, int nx, int pixels, int coils, int i,
                           bool inner)
{
    float8 q0 = 0, q_right = 0, q_down = 0;
    for (size_t c = 0; c < coils; c++) {
        float8 here = AT(f, 0), a = here - AT(f, 1), u = here - AT(f, nx);
        q0 += here * here;
        q_right += a * a;
        q_down += u * u;
    }
    return p.z * huber_weight(by_pixel(q0), p.w) +
           p.x * (has_left(i % nx + 1, nx) * huber_weight(by_pixel(q_right), p.y) +
                  within(i, 0, pixels - nx, inner) * huber_weight(by_pixel(q_down), p.y));
}

/* `out` has room for a multiple of four in each plane. */
LINEAR void stiffness(__global float4 *out, __global const float2 *f, float4 p, int nx, int ny, int coils)
{
    int i = 4 * get_global_id(0), pixels = nx * ny;
    if (i < pixels)
        out[get_global_id(1) * ((pixels + 3) / 4) + i / 4] =
            is_inner(i, nx, pixels) && coils == 1 ? stiffness_at(f, p, nx, pixels, 1, i, true)
                                                  : stiffness_at(f, p, nx, pixels, coils, i, false);
}

INLINE float three_across(__global const float *row, int x, int nx)
{
    return row[max(x - 1, 0)] + row[x] + row[min(x + 1, nx - 1)];
}

TILED void balance_from_stiffness(__global float2 *balance, __global const float *stiff, float offset, int nx,
                                  int ny)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x >= nx || y >= ny)
        return;
    size_t plane = get_global_id(2);
    stiff += plane * ((nx * ny + 3) / 4 * 4);
    float sum = three_across(stiff + max(y - 1, 0) * nx, x, nx) + three_across(stiff + y * nx, x, nx) +
                three_across(stiff + min(y + 1, ny - 1) * nx, x, nx);
    balance[(plane * ny + y) * nx + x] = (float2)(rsqrt(offset + sum), 0);
}

LINEAR void new_direction(__global float2 *d, __global const float2 *z, __global const float2 *balance,
                          float beta, int pixels, int coils)
{
    size_t i = get_global_id(0), at = get_global_id(1) * pixels + i;
    if (i < pixels)
        d[at] = beta * d[at] - balance[get_global_id(1) / coils * pixels + i].x * z[at];
}
