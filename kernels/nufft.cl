/* Between samples and the NUFFT's grid, [layer][px][py]. The host's tiles.h says how spreading is shared out.
 * The taps are worked out where they are needed, so a sample takes no memory but its k and its place in the
 * order. */

#define TAPS 7
#define TILE_CELLS 8

/* `sorted` lists the samples by tile, and then where each tile's begin. The grid has `planes` of the
 * trajectory's `depth`, from `first_plane` on. A sample reaches `taps_z` of them. The second dimension counts
 * coils. */
#define POINTS                                                                                               \
    __global const float *k, __global const uint *sorted, int count, int dimensions, int px, int py,         \
        int depth, int taps_z, int first_plane, int planes, float beta, float height

/* I0(16 sqrt(q)) is a power series in q, with the coefficients 64^j / (j!)^2. */
#define SERIES_TERMS 22
__constant float bessel_series[SERIES_TERMS] = {
    1,           64,          1024,        7281.77778f, 29127.1111f,  74565.4044f,  132560.719f, 173140.531f,
    173140.531f, 136802.395f, 87553.5327f, 46309.3065f, 20581.914f,   7794.3343f,   2545.08875f, 723.936356f,
    180.984089f, 40.0795215f, 7.91694251f, 1.40355767f, 0.224569228f, 0.0325905456f};

/* The Kaiser-Bessel kernel at t cells from its middle. */
#define DEFINE_TAP(name, type)                                                                               \
    INLINE type name(type t, float beta, float height)                                                       \
    {                                                                                                        \
        type q = (0.5f * TAPS - t) * (0.5f * TAPS + t) * (beta * beta / (64 * TAPS * TAPS)), sum = 0;        \
        UNROLLED for (int term = SERIES_TERMS - 1; term >= 0; term--) sum = sum * q + bessel_series[term];   \
        return q >= 0 ? height * sum : (type)(0);                                                            \
    }
DEFINE_TAP(tap_at, float)
DEFINE_TAP(taps_at, float8)

#define EIGHT (float8)(0, 1, 2, 3, 4, 5, 6, 7)

/* Returns how many cells a sample lies past `cell`, the shorter way around the grid. */
INLINE float cells_past(float frequency, int cells, int cell)
{
    return fma(frequency, cells, -(cell + cells * rint(frequency - cell * (1.0f / cells))));
}

/* An item makes one column of one piece, and so needs neither atomics nor barriers. A tile's first piece goes
 * to the grid, and the `extras` others, which are listed from `list` on, go to `spare`. */
LINEAR void spread(POINTS, __global float2 *grid, __global float2 *spare, __global const float2 *samples,
                   int first_coil, int list, int extras, uint piece_points, int first_piece, int end_piece)
{
    int piece = first_piece + get_global_id(0) / TILE_CELLS, column = get_global_id(0) % TILE_CELLS;
    if (piece >= end_piece)
        return;
    int rows = py / TILE_CELLS, each = px / TILE_CELLS * rows, extra = piece - planes * each;
    int tile = extra < 0 ? first_plane * each + piece : sorted[list + 2 * extra];
    int plane = tile / each, x = tile % each / rows, y = tile % rows;
    uint skipped = extra < 0 ? 0 : sorted[list + 2 * extra + 1], left = piece_points;
    float8 re = 0, im = 0;
    samples += (first_coil + get_global_id(1)) * count;
    for (int home = 0; home < 4 * taps_z; home++) {
        __global const uint *start = sorted + count + pixel_of_bin(plane, depth - home / 4, depth) * each +
                                     (home & 2 ? x ? x * rows - rows : each - rows : x * rows) +
                                     (home & 1 ? y ? y - 1 : rows - 1 : y);
        uint first = min(start[0] + skipped, start[1]), end = min(first + left, start[1]);
        skipped -= first - start[0];
        left -= end - first;
        for (uint i = first; i < end; i++) {
            size_t l = sorted[i];
            float dx = cells_past(k[dimensions * l], px, x * TILE_CELLS + column);
            if (fabs(dx) > 0.5f * TAPS)
                continue;
            float2 value = samples[l] * tap_at(dx, beta, height);
            if (taps_z > 1)
                value *= tap_at(cells_past(k[3 * l + 2], depth, plane), beta, height);
            float8 taps =
                taps_at(EIGHT - 4 - cells_past(k[dimensions * l + 1], py, y * TILE_CELLS + 4), beta, height);
            re += value.x * taps;
            im += value.y * taps;
        }
    }
    size_t layer = (plane - first_plane) * get_global_size(1) + get_global_id(1);
    __global float2 *out =
        extra < 0 ? grid + (layer * px + x * TILE_CELLS + column) * py + y * TILE_CELLS
                  : spare + ((get_global_id(1) * extras + extra) * TILE_CELLS + column) * TILE_CELLS;
    *(__global float16 *)out = (float16)(re, im).s08192a3b4c5d6e7f;
}

/* There is an item for each cell of each extra piece. Those of a tile's first add up all of its others. */
LINEAR void add_extra_pieces(__global float2 *grid, __global const float2 *spare, __global const uint *sorted,
                             int list, int extras, int px, int py, int first_plane)
{
    const int cells = TILE_CELLS * TILE_CELLS;
    int extra = get_global_id(0) / cells, cell = get_global_id(0) % cells;
    if (extra >= extras || (extra > 0 && sorted[list + 2 * extra - 2] == sorted[list + 2 * extra]))
        return;
    int tile = sorted[list + 2 * extra], rows = py / TILE_CELLS, each = px / TILE_CELLS * rows;
    float2 sum = 0;
    for (; extra < extras && sorted[list + 2 * extra] == tile; extra++)
        sum += spare[(get_global_id(1) * extras + extra) * cells + cell];
    size_t layer = (tile / each - first_plane) * get_global_size(1) + get_global_id(1);
    grid[(layer * px + tile % each / rows * TILE_CELLS + cell / TILE_CELLS) * py + tile % rows * TILE_CELLS +
         cell % TILE_CELLS] += sum;
}

/* Returns the cell of a sample's first tap, and writes how far the sample lies past it. */
INLINE int first_cell(float frequency, int cells, int taps, float *past)
{
    float nearest = rint(frequency * cells);
    *past = fma(frequency, cells, -nearest) + taps / 2;
    return ((int)nearest - taps / 2 + cells) % cells;
}

/* A launch on later planes adds to what those on the earlier ones have left. */
LINEAR void interpolate(POINTS, __global const float2 *grid, __global float2 *samples, int first_coil)
{
    if (get_global_id(0) >= count)
        return;
    size_t l = sorted[get_global_id(0)];
    float past_x, past_y, past_z = 0;
    int x = first_cell(k[dimensions * l], px, TAPS, &past_x),
        y = first_cell(k[dimensions * l + 1], py, TAPS, &past_y);
    int z = dimensions == 3 ? first_cell(k[3 * l + 2], depth, taps_z, &past_z) : 0;
    float8 taps = taps_at(EIGHT - past_y, beta, height);
    samples += (first_coil + get_global_id(1)) * count + l;
    float2 sum = first_plane ? *samples : (float2)(0);
    for (int dz = 0; dz < taps_z; dz++) {
        int plane = pixel_of_bin(z, dz, depth) - first_plane;
        if (plane < 0 || plane >= planes)
            continue;
        float along_z = taps_z > 1 ? tap_at(dz - past_z, beta, height) : 1;
#pragma unroll 1
        for (int dx = 0; dx < TAPS; dx++) {
            __global const float2 *column =
                grid + ((plane * get_global_size(1) + get_global_id(1)) * px + pixel_of_bin(x, dx, px)) * py;
#define TAP(dy) taps.s##dy *column[pixel_of_bin(y, dy, py)]
            sum += along_z * tap_at(dx - past_x, beta, height) *
                   (TAP(0) + TAP(1) + TAP(2) + TAP(3) + TAP(4) + TAP(5) + TAP(6));
        }
    }
    *samples = sum;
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
