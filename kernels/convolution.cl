/* What lies between clFFT's 1D transforms in a pruned 2D one. `rows` is [layer][ny][px] and `columns` is
 * [layer][px][py], so every transform runs along contiguous memory, and rows of padding never exist. */

/* The index in the image of the FFT's bin, or n and more where it is padding. Pixel `centre` is in bin 0. */
int pixel_of_bin(int bin, int centre, int bins)
{
    return bin + centre < bins ? bin + centre : bin + centre - bins;
}

/* Layers from `first` on. With maps, `image` has one coil. Where px is twice mx, each item also writes a
 * zero. */
TILED void pad_rows(__global float2 *rows, __global const float2 *image, __global const float2 *maps,
                    int map_layers, int coils, int first, int nx, int ny, int mx, int px)
{
    int x = get_global_id(0), y = get_global_id(1);
    size_t c = get_global_id(2), pixels = nx * ny;
    int layer = first + c, i = y * nx + x;
    if (x >= mx || y >= ny)
        return;
    float2 value = 0;
    if (x < nx)
        value = map_layers ? cmul(image[layer / coils * pixels + i], maps[layer % map_layers * pixels + i])
                           : image[layer * pixels + i];
    rows[(c * ny + y) * px + px - mx + x] = 0;
    rows[(c * ny + y) * px + x] = value;
}

TILED void crop_rows(__global const float2 *rows, __global float2 *image, int first, int nx, int ny, int px)
{
    int x = get_global_id(0), y = get_global_id(1);
    size_t c = get_global_id(2);
    if (x < nx && y < ny)
        image[((first + c) * ny + y) * nx + x] = rows[(c * ny + y) * px + x];
}

/* The third dimension counts the planes that these layers belong to. The first may have begun before them. */
TILED void crop_and_combine(__global const float2 *rows, __global float2 *image, __global const float2 *maps,
                            int map_layers, int coils, int first, int layers, int nx, int ny, int px)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x >= nx || y >= ny)
        return;
    int plane = first / coils + get_global_id(2), i = y * nx + x;
    size_t pixels = nx * ny;
    float2 sum = plane * coils < first ? image[plane * pixels + i] : (float2)(0);
    for (int layer = max(plane * coils, first); layer < min((plane + 1) * coils, first + layers); layer++)
        sum += cmul(cconj(maps[layer % map_layers * pixels + i]),
                    rows[((size_t)(layer - first) * ny + y) * px + x]);
    image[plane * pixels + i] = sum;
}

/* In a transpose, each item moves a block of 2 x 2 through a tile in local memory, whose extra column keeps a
 * column's items on different banks. If `centre` is odd, the rows move down by one to keep the pairs
 * together. */
float8 transposed(float4 top, float4 bottom)
{
    return (float8)(top.lo, bottom.lo, top.hi, bottom.hi);
}

__global float4 *pair_at(__global const float2 *values, size_t index)
{
    return (__global float4 *)values + index / 2;
}

TILED void rows_to_columns(__global const float2 *rows, __global float2 *columns, int ny, int my, int px,
                           int py, int centre)
{
    __local float8 tile[TILE][TILE + 1];
    int i = get_local_id(0), j = get_local_id(1), x0 = get_group_id(0) * TILE, y0 = get_group_id(1) * TILE;
    size_t c = get_global_id(2);
    int x = 2 * (x0 + i), y = 2 * (y0 + j) - centre % 2;
    float4 top = x < px && y >= 0 && y < ny ? *pair_at(rows, (c * ny + y) * px + x) : (float4)(0);
    float4 bottom = x < px && y + 1 < ny ? *pair_at(rows, (c * ny + y + 1) * px + x) : (float4)(0);
    tile[j][i] = transposed(top, bottom);
    barrier(CLK_LOCAL_MEM_FENCE);
    x = 2 * (x0 + j);
    y = 2 * (y0 + i);
    if (x >= px || y >= my)
        return;
    size_t column = (c * px + x) * py;
    int bin = pixel_of_bin(y, py - centre - centre % 2, py);
    float8 block = tile[i][j];
    *pair_at(columns, column + bin) = block.lo;
    *pair_at(columns, column + py + bin) = block.hi;
    if (py > my) { /* the padding */
        *pair_at(columns, column + pixel_of_bin(bin, my, py)) = 0;
        *pair_at(columns, column + py + pixel_of_bin(bin, my, py)) = 0;
    }
}

TILED void columns_to_rows(__global float2 *rows, __global const float2 *columns, int ny, int my, int px,
                           int py, int centre)
{
    __local float8 tile[TILE][TILE + 1];
    int i = get_local_id(0), j = get_local_id(1), x0 = get_group_id(0) * TILE, y0 = get_group_id(1) * TILE;
    size_t c = get_global_id(2);
    int x = 2 * (x0 + j), y = 2 * (y0 + i);
    if (x < px && y < my) {
        size_t at = (c * px + x) * py + pixel_of_bin(y, py - centre - centre % 2, py);
        tile[j][i] = transposed(*pair_at(columns, at), *pair_at(columns, at + py));
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    x = 2 * (x0 + i);
    y = 2 * (y0 + j) - centre % 2;
    if (x < px && y >= 0 && y < ny)
        *pair_at(rows, (c * ny + y) * px + x) = tile[i][j].lo;
    if (x < px && y + 1 < ny)
        *pair_at(rows, (c * ny + y + 1) * px + x) = tile[i][j].hi;
}

/* Four bins at a time. */
LINEAR void apply_spectrum(__global float8 *columns, __global const float4 *gain, int spectra,
                           int first_spectrum, int coils, int first, int fours)
{
    size_t i = get_global_id(0);
    if (i < fours)
        columns[get_global_id(1) * fours + i] *=
            gain[(size_t)((first_spectrum + (first + (int)get_global_id(1)) / coils) % spectra) * fours + i]
                .s00112233;
}
