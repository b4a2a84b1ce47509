/* The passes of the host's newton_system, whose step lengths stay on the device. The second dimension counts
 * the planes of one member. A work-item takes one pixel at a time, through all members and coils. */

#define SYSTEM int pixels, int members, int coils, int step, int each, __global float *partial

#define FOR_EACH_PIXEL                                                                                       \
    for (int run = 0, i = run_element(each, 0); run < each && i < pixels; run++, i += GROUP)
#define PLANE(m) ((size_t)(m)*get_global_size(1) + get_global_id(1))
#define OF_IMAGE(m) (PLANE(m) * pixels + i)
#define OF_COIL(m, c) ((PLANE(m) * coils + (c)) * pixels + i)

/* These are the lanes of the host's newton_sum. */
enum { EVEN_POWER, ODD_POWER, FIRST_POWER, NEWTON_CURVATURE };

INLINE float4 newton_sums(__global const float *partial, __local float8 *tree)
{
    return add_up(partial, get_num_groups(0) * get_num_groups(1), tree).lo;
}

LINEAR void newton_power(SYSTEM, __global const float2 *r_images, __global const float2 *r_maps,
                         __global const float2 *z_maps)
{
    __local float8 tree[GROUP];
    float8 sums = 0;
    FOR_EACH_PIXEL
    {
        for (int m = 0; m < members; m++)
            sums.s0 += cdot(r_images[OF_IMAGE(m)], r_images[OF_IMAGE(m)]);
        for (int c = 0; c < coils; c++)
            sums.s0 += cdot(r_maps[OF_COIL(0, c)], z_maps[OF_COIL(0, c)]);
    }
    sums = reduce_group(sums, tree);
    if (get_local_id(0) == 0)
        sums_of_group(partial)[step & 1 ? ODD_POWER : EVEN_POWER] = sums.s0;
    if (get_local_id(0) == 0 && step == 0)
        sums_of_group(partial)[FIRST_POWER] = sums.s0;
}

LINEAR void newton_direction(SYSTEM, __global const float2 *r_images, __global const float2 *r_maps,
                             __global const float2 *z_maps, __global const float2 *x_images,
                             __global const float2 *x_maps, __global float2 *p_images,
                             __global float2 *p_maps, __global float2 *rough_p, __global float2 *coil_images)
{
    __local float8 tree[GROUP];
    float4 sums = newton_sums(partial, tree);
    float2 powers = step & 1 ? sums.yx : sums.xy;
    float beta = step && powers.y > 0 ? powers.x / powers.y : 0;
    FOR_EACH_PIXEL
    {
        for (int m = 0; m < members; m++)
            p_images[OF_IMAGE(m)] = r_images[OF_IMAGE(m)] + beta * p_images[OF_IMAGE(m)];
        for (int c = 0; c < coils; c++) {
            size_t at = OF_COIL(0, c);
            float2 map = p_maps[at] = z_maps[at] + beta * p_maps[at];
            rough_p[at] = r_maps[at] + beta * rough_p[at];
            for (int m = 0; m < members; m++)
                coil_images[OF_COIL(m, c)] =
                    cmul(x_maps[at], p_images[OF_IMAGE(m)]) + cmul(map, x_images[OF_IMAGE(m)]);
        }
    }
}

LINEAR void newton_curvature(SYSTEM, __global const float2 *filtered, __global const float2 *x_images,
                             __global const float2 *x_maps, __global const float2 *p_images,
                             __global const float2 *p_maps, __global const float2 *rough_p,
                             __global float2 *q_images, __global float2 *q_maps, float gain, float damping)
{
    __local float8 tree[GROUP];
    float8 sums = 0;
    FOR_EACH_PIXEL
    {
        for (int m = 0; m < members; m++) {
            float2 q = 0;
            for (int c = 0; c < coils; c++)
                q += cmul(cconj(x_maps[OF_COIL(0, c)]), filtered[OF_COIL(m, c)]);
            q_images[OF_IMAGE(m)] = q = gain * q + damping * p_images[OF_IMAGE(m)];
            sums.s0 += cdot(q, p_images[OF_IMAGE(m)]);
        }
        for (int c = 0; c < coils; c++) {
            float2 q = 0;
            for (int m = 0; m < members; m++)
                q += cmul(cconj(x_images[OF_IMAGE(m)]), filtered[OF_COIL(m, c)]);
            q_maps[OF_COIL(0, c)] = q = gain * q + damping * rough_p[OF_COIL(0, c)];
            sums.s0 += cdot(q, p_maps[OF_COIL(0, c)]);
        }
    }
    sums = reduce_group(sums, tree);
    if (get_local_id(0) == 0)
        sums_of_group(partial)[NEWTON_CURVATURE] = sums.s0;
}

LINEAR void newton_advance(SYSTEM, __global const float2 *p_images, __global const float2 *p_maps,
                           __global const float2 *rough_p, __global const float2 *q_images,
                           __global const float2 *q_maps, __global float2 *next_images,
                           __global float2 *next_maps, __global float2 *rough_next, __global float2 *r_images,
                           __global float2 *r_maps, float reduction)
{
    __local float8 tree[GROUP];
    float4 sums = newton_sums(partial, tree);
    float power = step & 1 ? sums.y : sums.x,
          t = power > reduction * sums.z && sums.w > 0 ? power / sums.w : 0;
    FOR_EACH_PIXEL
    {
        for (int m = 0; m < members; m++) {
            next_images[OF_IMAGE(m)] += t * p_images[OF_IMAGE(m)];
            r_images[OF_IMAGE(m)] -= t * q_images[OF_IMAGE(m)];
        }
        for (int c = 0; c < coils; c++) {
            size_t at = OF_COIL(0, c);
            next_maps[at] += t * p_maps[at];
            rough_next[at] += t * rough_p[at];
            r_maps[at] -= t * q_maps[at];
        }
    }
}
