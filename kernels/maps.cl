/* Coil maps or images from their coarse grid, as the host's enlarge_plane() makes them. */

/* Writes the four coarse pixels around a fine one, and returns their shares in a Catmull-Rom spline. */
INLINE float4 spline_at(int i, int fine, int coarse, float pitch, float offset, int4 *at)
{
    float position = clamp(coarse / 2 + offset + (i - fine / 2) / pitch, 0.0f, coarse - 1.0f),
          t = position - (int)position;
    *at = clamp((int)position + (int4)(-1, 0, 1, 2), (int4)(0), (int4)(coarse - 1));
    return 0.5f * (float4)(t * (t * (2 - t) - 1), t * t * (3 * t - 5) + 2, t * (t * (4 - 3 * t) + 1),
                           t * t * (t - 1));
}

INLINE float2 blend_row(__global const float2 *row, float4 shares, int4 at)
{
    return shares.x * row[at.x] + shares.y * row[at.y] + shares.z * row[at.z] + shares.w * row[at.w];
}

TILED void enlarge_maps(__global float2 *maps, int member, __global const float2 *coarse, int columns,
                        int rows, int coils, float pitch, float2 offset, int are_maps, int nx, int ny)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x >= nx || y >= ny)
        return;
    int4 xs, ys;
    float4 along_x = spline_at(x, nx, columns, pitch, offset.x, &xs),
           along_y = spline_at(y, ny, rows, pitch, offset.y, &ys);
    size_t pixels = nx * ny;
    float power = 1e-30f;
    maps += member * coils * pixels + y * nx + x;
    for (int c = 0; c < coils; c++) {
#define ROW(j) blend_row(coarse + (j)*columns * coils + c, along_x, xs * coils)
        float2 value =
            along_y.x * ROW(ys.x) + along_y.y * ROW(ys.y) + along_y.z * ROW(ys.z) + along_y.w * ROW(ys.w);
        maps[c * pixels] = value;
        power += cdot(value, value);
    }
    for (int c = 0; are_maps && c < coils; c++)
        maps[c * pixels] *= rsqrt(power);
}
