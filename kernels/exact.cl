/* The adjoint by its exact sum, which gives D and, from two ramps, the half of G that its symmetry leaves.
 * The exponential factors into an x part and a y part, so a chunk of samples is a complex matrix product. */

/* Returns frequency times position, less its whole turns. The fma takes those away before it rounds. */
INLINE float turns(float frequency, float position)
{
    return fma(frequency, position, -rint(frequency * position));
}

INLINE float2 phasor(float of_a_turn)
{
    float cosine, sine = sincos(2 * M_PI_F * (of_a_turn - rint(of_a_turn)), &cosine);
    return (float2)(cosine, sine);
}

/* table[l][i] = exp(2 pi i k (i + offset)), for component `axis` of the samples from `first` on. */
TILED void phasors(__global float2 *table, __global const float *k, int dimensions, int axis, int first,
                   int count, int n, int offset)
{
    int i = get_global_id(0), l = get_global_id(1);
    if (i < n && l < count)
        table[l * n + i] = phasor(turns(k[dimensions * (size_t)(first + l) + axis], i + offset));
}

/* A work-group makes 2 TILE by 2 TILE pixels, four for each item, from tiles of both tables in local memory.
 * `planes` is 0 unless the image is a volume.
 */
TILED void outer_products(__global float2 *image, __global const float2 *along_x,
                          __global const float2 *along_y, __global const float2 *along_z, int planes,
                          __global const float2 *samples, int first_coil, int coils, float norm, int first,
                          int count, int total_count, int nx, int ny, int first_layer)
{
    __local float2 tile_x[TILE][2 * TILE], tile_y[TILE][2 * TILE];
    int i = get_local_id(0), j = get_local_id(1);
    int x0 = get_group_id(0) * 2 * TILE, y0 = get_group_id(1) * 2 * TILE;
    size_t c = get_global_id(2);
    float2 sum[2][2] = {{0, 0}, {0, 0}};
    for (int start = 0; start < count; start += TILE) {
        int l = start + j;
        float2 s =
            l < count ? norm * samples[(first_coil + c % coils) * total_count + first + l] : (float2)(0);
        if (planes && l < count)
            s = cmul(s, along_z[l * planes + c / coils]);
        for (int at = i; at < 2 * TILE; at += TILE) {
            tile_x[j][at] = l < count && x0 + at < nx ? along_x[l * nx + x0 + at] : (float2)(0);
            tile_y[j][at] = l < count && y0 + at < ny ? cmul(s, along_y[l * ny + y0 + at]) : (float2)(0);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int m = 0; m < TILE; m++) {
            float2 left = tile_x[m][i], right = tile_x[m][i + TILE], top = tile_y[m][j],
                   bottom = tile_y[m][j + TILE];
            sum[0][0] += cmul(top, left);
            sum[0][1] += cmul(top, right);
            sum[1][0] += cmul(bottom, left);
            sum[1][1] += cmul(bottom, right);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    for (int v = 0; v < 2; v++) {
        for (int u = 0; u < 2; u++) {
            int x = x0 + u * TILE + i, y = y0 + v * TILE + j;
            if (x < nx && y < ny)
                image[((first_layer + c) * ny + y) * nx + x] += sum[v][u];
        }
    }
}
