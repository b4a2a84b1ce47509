/* Shared by all kernels. The host defines TILE, a power of two, and GROUP, its square.
 * Images are float2 [plane][coil][y][x], and one coil of one plane is a layer. Nothing needs fp64, sub-groups
 * or atomics. */

#define LINEAR __kernel __attribute__((reqd_work_group_size(GROUP, 1, 1)))
#define TILED __kernel __attribute__((reqd_work_group_size(TILE, TILE, 1)))

float2 cmul(float2 a, float2 b)
{
    return (float2)(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

float2 cconj(float2 a)
{
    return (float2)(a.x, -a.y);
}

float cdot(float2 a, float2 b)
{
    return a.x * b.x + a.y * b.y;
}

/* Reductions give each work-group a run of `each` * GROUP elements, which its items walk side by side. */
size_t run_element(int each, int step)
{
    return (get_group_id(0) * each + step) * GROUP + get_local_id(0);
}

/* A reduction's second dimension counts planes. This is the place of the group's sums in their list. */
size_t group_place(void)
{
    return get_group_id(1) * get_num_groups(0) + get_group_id(0);
}

/* Adds up the group's values as a tree, and leaves the sum in *out. */
void reduce_group(float8 value, __local float8 *tree, __global float8 *out)
{
    int item = get_local_id(0);
    tree[item] = value;
    for (int span = GROUP / 4; span > 0; span /= 4) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (item < span)
            tree[item] = (tree[item] + tree[item + span]) + (tree[item + 2 * span] + tree[item + 3 * span]);
    }
    if (item == 0)
        *out = tree[0];
}
