/* Between samples and the NUFFT's grid, [layer][px][py]. Points are sorted by the cell of their first tap. */

#define TAPS 7
#define TAP_LANES 8
#define TAP_TERMS 9

/* The host's grid_point. */
typedef struct {
    ushort x, y;
    float ux, uy;
    uint sample;
} grid_point;

/* taps[2 l] are point l's own_taps along x, and taps[2 l + 1] those along y. */
LINEAR void evaluate_taps(__global const grid_point *points, __constant float8 *polynomials,
                          __global float8 *taps, int count)
{
    size_t l = get_global_id(0);
    if (l >= count)
        return;
    float ux = points[l].ux, uy = points[l].uy;
    float8 x = polynomials[0], y = x;
    for (int term = 1; term < TAP_TERMS; term++) {
        x = x * ux + polynomials[term];
        y = y * uy + polynomials[term];
    }
    taps[2 * l] = x;
    taps[2 * l + 1] = y;
}

/* The points [first, end) of one column of cells, as they bear on the cell `dx` to their right in row y. */
float2 gather_run(__global const grid_point *points, __global const float *taps,
                  __global const float2 *samples, uint first, uint end, int dx, int y)
{
    float2 sum = 0;
    for (size_t l = first; l < end; l++) {
        __global const float *own_taps = taps + 2 * TAP_LANES * l;
        sum += own_taps[dx] * own_taps[TAP_LANES + y - points[l].y] * samples[points[l].sample];
    }
    return sum;
}

/* Each cell gathers from the points that reach it. That takes no atomics, and neighbouring items read
 * overlapping runs of points. A launch takes only the points [low, high), so that a crowded cell cannot keep
 * it running for long. */
TILED void spread(__global float2 *grid, __global const grid_point *points, __global const uint *starts,
                  __global const float *taps, __global const float2 *samples, int count, int px, int py,
                  uint low, uint high)
{
    int y = get_global_id(0), x = get_global_id(1);
    size_t c = get_global_id(2), at = (c * px + x) * py + y;
    if (x >= px || y >= py)
        return;
    samples += c * count;
    float2 sum = low > 0 ? grid[at] : (float2)(0);
    int reach = y - (TAPS - 1);
    for (int dx = 0; dx < TAPS; dx++) {
        __global const uint *column = starts + (x >= dx ? x - dx : x - dx + px) * py;
        sum += gather_run(points, taps, samples, max(column[max(reach, 0)], low), min(column[y + 1], high),
                          dx, y);
        if (reach < 0)
            sum += gather_run(points, taps, samples, max(column[reach + py], low), min(column[py], high), dx,
                              y + py);
    }
    grid[at] = sum;
}

LINEAR void interpolate(__global const float2 *grid, __global const grid_point *points,
                        __global const float *taps, __global float2 *samples, int count, int px, int py)
{
    size_t l = get_global_id(0), c = get_global_id(1);
    if (l >= count)
        return;
    grid_point point = points[l];
    __global const float *own_taps = taps + 2 * TAP_LANES * l;
    float2 sum = 0;
    for (int dx = 0; dx < TAPS; dx++) {
        __global const float2 *column = grid + (c * px + pixel_of_bin(point.x, dx, px)) * py;
        float2 part = 0;
        for (int dy = 0; dy < TAPS; dy++)
            part += own_taps[TAP_LANES + dy] * column[pixel_of_bin(point.y, dy, py)];
        sum += own_taps[dx] * part;
    }
    samples[c * count + point.sample] = sum;
}

/* `correction` holds nx factors for x and then ny for y. */
TILED void crop_and_correct(__global const float2 *rows, __global float2 *image,
                            __global const float *correction, int first, int nx, int ny, int px)
{
    int x = get_global_id(0), y = get_global_id(1);
    size_t c = get_global_id(2);
    if (x < nx && y < ny)
        image[((first + c) * ny + y) * nx + x] =
            correction[x] * correction[nx + y] * rows[(c * ny + y) * px + pixel_of_bin(x, px - nx / 2, px)];
}

TILED void correct_and_pad(__global float2 *rows, __global const float2 *image,
                           __global const float *correction, int first, int nx, int ny, int px)
{
    int bin = get_global_id(0), y = get_global_id(1), x = pixel_of_bin(bin, nx / 2, px);
    size_t c = get_global_id(2);
    if (bin < px && y < ny)
        rows[(c * ny + y) * px + bin] =
            x < nx ? correction[x] * correction[nx + y] * image[((first + c) * ny + y) * nx + x]
                   : (float2)(0);
}
