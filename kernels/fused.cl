/* The fused engine: a padded convolution in three launches, which take in the padding, the maps, the spectrum
 * and the sum over the coils. A work-group holds a few whole lines in local memory and transforms them in
 * place. The length is an argument, so no size needs a compilation of its own. VkFFT also convolves in three
 * launches, but cannot multiply by maps or add up coils within them.
 *
 * `rows` is [layer][ny][px] and `columns` is [layer][px][py], as in convolution.cl. Forward, the bins come to
 * lie out of order, and backward they start from there. The way back is the same arithmetic with real and
 * imaginary parts swapped. */

/* `table` has the n roots of unity, and then n pairs: each bin's place, and each stage's radix. */
#define LINES __local float2 *held, int lines, int n, __global const float2 *table, int stages

/* Values that are a power of two apart go to different banks. */
#define HELD(i) held[swizzled(i)]
#define PLACE(bin) (int)table[n + (bin)].x

INLINE int swizzled(int i)
{
    return i ^ ((i >> 4 ^ i >> 8) & 15);
}

/* Returns i / d from 1 / d, for i below 2^16. Devices have no instruction that divides integers. */
INLINE int quotient(int i, float inverse)
{
    return (int)((i + 0.5f) * inverse);
}

/* times -i */
INLINE float2 turned(float2 a)
{
    return (float2)(a.y, -a.x);
}

INLINE void butterfly(__local float2 *held, __global const float2 *table, int radix, bool is_backward, int at,
                      int span, int power)
{
#define TWIDDLED(value, q, applies) ((applies) ? cmul(value, table[(q)*power]) : (value))
#define GET(q) TWIDDLED(HELD(at + (q)*span), q, is_backward)
#define PUT(q, value) HELD(at + (q)*span) = TWIDDLED(value, q, !is_backward)
    float2 a = HELD(at), b = GET(1);
    if (radix == 4) {
        float2 c = GET(2), d = GET(3), even = a + c, odd = a - c, sum = b + d, side = turned(b - d);
        HELD(at) = even + sum;
        PUT(1, odd + side);
        PUT(2, even - sum);
        PUT(3, odd - side);
    } else if (radix == 2) {
        HELD(at) = a + b;
        PUT(1, a - b);
    } else if (radix == 3) {
        float2 c = GET(2), middle = a - 0.5f * (b + c), side = 0.8660254038f * turned(b - c);
        HELD(at) = a + (b + c);
        PUT(1, middle + side);
        PUT(2, middle - side);
    } else {
        const float c1 = 0.3090169944f, c2 = -0.8090169944f, s1 = 0.9510565163f, s2 = 0.5877852523f;
        float2 c = GET(2), d = GET(3), e = GET(4);
        float2 first = a + c1 * (b + e) + c2 * (c + d), first_side = turned(s1 * (b - e) + s2 * (c - d));
        float2 second = a + c2 * (b + e) + c1 * (c + d), second_side = turned(s2 * (b - e) - s1 * (c - d));
        HELD(at) = a + (b + e) + (c + d);
        PUT(1, first + first_side);
        PUT(2, second + second_side);
        PUT(3, second - second_side);
        PUT(4, first - first_side);
    }
}

/* It begins and ends with a barrier. */
INLINE void transform_lines(LINES, bool is_backward)
{
    int block = is_backward ? 1 : n;
    for (int i = 0; i < stages; i++) {
        int radix = (int)table[n + (is_backward ? stages - 1 - i : i)].y;
        int span = is_backward ? block : quotient(block, 1.0f / radix);
        int step = quotient(n, 1.0f / (span * radix)), count = lines * step * span;
        float inverse = 1.0f / span;
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int b = get_local_id(0); b < count; b += GROUP) {
            int first = quotient(b, inverse) * span;
            butterfly(held, table, radix, is_backward, first * radix + b - first, span, (b - first) * step);
        }
        block = is_backward ? span * radix : span;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
}

#define FORWARD transform_lines(held, lines, n, table, stages, false)
#define BACKWARD transform_lines(held, lines, n, table, stages, true)

/* A loop over the values `i` that a group holds, which are point `x` of its line `line`. */
#define FOR_EACH_HELD                                                                                        \
    for (int i = get_local_id(0), line, x; line = quotient(i, 1.0f / n), x = i - line * n, i < lines * n;    \
         i += GROUP)

/* The arguments are pad_rows()'s. `image` may be `rows` itself, since an item writes just what it has read.
 */
LINEAR void rows_forward(LINES, __global float2 *rows, __global const float2 *image,
                         __global const float2 *maps, int map_layers, int coils, int first, int nx, int ny)
{
    int top = get_group_id(0) * lines, layer = first + get_group_id(1);
    size_t pixels = nx * ny;
    image += (map_layers ? layer / coils : layer) * pixels;
    maps += map_layers ? layer % map_layers * pixels : 0;
    FOR_EACH_HELD
    {
        int at = (top + line) * nx + x;
        float2 value = 0;
        if (x < nx && top + line < ny)
            value = map_layers ? cmul(image[at], maps[at]) : image[at];
        HELD(i) = value;
    }
    FORWARD;
    rows += (get_group_id(1) * ny + top) * n;
    FOR_EACH_HELD
    {
        if (top + line < ny)
            rows[i] = HELD(line * n + PLACE(x));
    }
}

/* `image` may be `rows` here too. With maps, this takes one coil after another, and the second dimension
 * counts planes, as crop_and_combine() does. Without, `coils` is 1. */
LINEAR void rows_backward(LINES, __global const float2 *rows, __global float2 *image,
                          __global const float2 *maps, int map_layers, int coils, int first, int layers,
                          int nx, int ny)
{
    int top = get_group_id(0) * lines, plane = first / coils + get_group_id(1);
    int layer = max(plane * coils, first), end = min((plane + 1) * coils, first + layers);
    size_t pixels = nx * ny;
    image += plane * pixels;
    do {
        __global const float2 *from = rows + ((size_t)(layer - first) * ny + top) * n;
        __global const float2 *map = maps + (map_layers ? layer % map_layers * pixels : 0);
        FOR_EACH_HELD
        {
            HELD(line * n + PLACE(x)) = top + line < ny ? from[i].yx : (float2)(0);
        }
        BACKWARD;
        FOR_EACH_HELD
        {
            int at = (top + line) * nx + x;
            if (x < nx && top + line < ny) {
                float2 value = map_layers ? cmul(cconj(map[at]), HELD(i).yx) : HELD(i).yx;
                image[at] = layer > plane * coils ? image[at] + value : value;
            }
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    } while (++layer < end);
}

/* A group takes `lines` neighbouring columns, which is a power of two. Row `centre` is their first point. */
INLINE void load_columns(__local float2 *held, int lines, int n, __global const float2 *rows, int ny, int px,
                         int centre)
{
    rows += get_group_id(1) * ny * px + get_group_id(0) * lines;
    for (int i = get_local_id(0); i < lines * n; i += GROUP) {
        int line = i & (lines - 1), point = i >> (31 - clz(lines)), y = pixel_of_bin(point, centre, n);
        HELD(line * n + point) = y < ny ? rows[y * px + line] : (float2)(0);
    }
}

INLINE void store_columns(__local float2 *held, int lines, int n, __global float2 *rows, int ny, int px,
                          int centre)
{
    rows += get_group_id(1) * ny * px + get_group_id(0) * lines;
    for (int i = get_local_id(0); i < lines * n; i += GROUP) {
        int line = i & (lines - 1), point = i >> (31 - clz(lines)), y = pixel_of_bin(point, centre, n);
        if (y < ny)
            rows[y * px + line] = HELD(line * n + point).yx;
    }
}

/* The arguments after `px` are apply_spectrum()'s. */
LINEAR void convolve_columns(LINES, __global float2 *rows, int ny, int px, __global const float *gain,
                             int spectra, int first_spectrum, int coils, int first)
{
    load_columns(held, lines, n, rows, ny, px, 0);
    FORWARD;
    gain += ((size_t)((first_spectrum + (first + (int)get_group_id(1)) / coils) % spectra) * px +
             get_group_id(0) * lines) *
            n;
    FOR_EACH_HELD
    {
        int at = line * n + PLACE(x);
        HELD(at) = gain[i] * HELD(at).yx;
    }
    BACKWARD;
    store_columns(held, lines, n, rows, ny, px, 0);
}

/* This is the whole convolution of a plane so small that one group holds all its rows, and after them a strip
 * of columns. There are no maps. `out` may be `in`. */
LINEAR void convolve_planes(LINES, __global const float2 *column_table, int column_stages, int py, int strip,
                            __global const float2 *in, __global float2 *out, int nx,
                            __global const float *gain, int spectra, int first_spectrum, int coils, int first)
{
    int layer = first + get_group_id(1), shift = 31 - clz(strip);
    __local float2 *columns = held + (lines * n + 15) / 16 * 16;
    in += (size_t)layer * nx * lines;
    out += (size_t)layer * nx * lines;
    gain += (size_t)((first_spectrum + layer / coils) % spectra) * n * py;
    FOR_EACH_HELD
    {
        HELD(i) = x < nx ? in[line * nx + x] : (float2)(0);
    }
    FORWARD;
    for (int left = 0; left < n; left += strip) {
        for (int i = get_local_id(0); i < strip * py; i += GROUP) {
            int column = i & (strip - 1), y = i >> shift;
            columns[swizzled(column * py + y)] = y < lines ? HELD(y * n + PLACE(left + column)) : (float2)(0);
        }
        transform_lines(columns, strip, py, column_table, column_stages, false);
        for (int i = get_local_id(0); i < strip * py; i += GROUP) {
            int start = quotient(i, 1.0f / py) * py,
                at = swizzled(start + (int)column_table[py + i - start].x);
            columns[at] = gain[left * py + i] * columns[at].yx;
        }
        transform_lines(columns, strip, py, column_table, column_stages, true);
        for (int i = get_local_id(0); i < strip * lines; i += GROUP) {
            int column = i & (strip - 1), y = i >> shift;
            HELD(y * n + PLACE(left + column)) = columns[swizzled(column * py + y)];
        }
    }
    BACKWARD;
    FOR_EACH_HELD
    {
        if (x < nx)
            out[line * nx + x] = HELD(i).yx;
    }
}

LINEAR void columns_forward(LINES, __global const float2 *rows, __global float2 *columns, int ny, int px,
                            int centre)
{
    load_columns(held, lines, n, rows, ny, px, centre);
    FORWARD;
    columns += (get_group_id(1) * px + get_group_id(0) * lines) * n;
    FOR_EACH_HELD
    {
        columns[i] = HELD(line * n + PLACE(x));
    }
}

LINEAR void columns_backward(LINES, __global float2 *rows, __global const float2 *columns, int ny, int px,
                             int centre)
{
    columns += (get_group_id(1) * px + get_group_id(0) * lines) * n;
    FOR_EACH_HELD
    {
        HELD(line * n + PLACE(x)) = columns[i].yx;
    }
    BACKWARD;
    store_columns(held, lines, n, rows, ny, px, centre);
}
