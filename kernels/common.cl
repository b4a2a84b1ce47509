/* Shared by all kernels. The host defines TILE, a power of two, and GROUP, its square.
 * Images are float2 [plane][coil][y][x], and one coil of one plane is a layer. Nothing needs fp64, sub-groups
 * or atomics. */

#define LINEAR __kernel __attribute__((reqd_work_group_size(GROUP, 1, 1)))
#define TILED __kernel __attribute__((reqd_work_group_size(TILE, TILE, 1)))

#define INLINE static __attribute__((always_inline))

#define UNROLLED _Pragma("unroll")

/* A number for each of the host's problems comes as a float16. With one problem, all lanes are the same. */
INLINE float of_member(float16 numbers, int member)
{
    float8 eight = member & 8 ? numbers.hi : numbers.lo;
    float4 four = member & 4 ? eight.hi : eight.lo;
    float2 two = member & 2 ? four.hi : four.lo;
    return member & 1 ? two.y : two.x;
}

/* Eight numbers for each problem come through a buffer, unless there is only one. */
#define TERMS float8 only_terms, __global const float8 *listed_terms, int problems
#define TERMS_OF(member) (problems > 1 ? listed_terms[member] : only_terms)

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

/* A reduction's second dimension counts planes. Each group has 16 sums, in the order of the host's sum_id. */
__global float *sums_of_group(__global float *sums)
{
    return sums + 16 * (get_group_id(1) * get_num_groups(0) + get_group_id(0));
}

/* Adds up the group's values as a tree. Only its first item gets the sum. */
float8 reduce_group(float8 value, __local float8 *tree)
{
    int item = get_local_id(0);
    tree[item] = value;
    for (int span = GROUP / 4; span > 0; span /= 4) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (item < span)
            tree[item] = (tree[item] + tree[item + span]) + (tree[item + 2 * span] + tree[item + 3 * span]);
    }
    return tree[item];
}

/* Gives every item of the group the first 8 sums, added up over `count` sets of 16. */
float8 add_up(__global const float *sums, int count, __local float8 *tree)
{
    float8 own = 0;
    for (int i = get_local_id(0); i < count; i += GROUP)
        own += vload8(2 * i, sums);
    reduce_group(own, tree);
    barrier(CLK_LOCAL_MEM_FENCE);
    return tree[0];
}
