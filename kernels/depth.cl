/* The FFT along z, of any length n. A work-group takes `lines` neighbouring pixels, which is a power of two,
 * back and forth between two halves of local memory in Stockham's order. An item works out one value at a
 * time, so a radix may be any prime. This uses the helpers of fused.cl, and its table. The second
 * dimension counts coils. */

/* A volume is a buffer, its first element, and the distance between its planes. */
#define VOLUME(name) __global float2 *name, ulong name##_first, ulong name##_apart
#define VOXEL(name, z) name[name##_first + (z)*name##_apart + get_group_id(1) * pixels + pixel]

enum { DEPTH_BACKWARD = 1, DEPTH_ADDS = 2, DEPTH_HAS_MAP = 4, DEPTH_HAS_GAINS = 8 };

INLINE int next_radix(int rest)
{
    int radix = rest % 4 ? 2 : 4;
    while (rest % radix)
        radix++;
    return radix;
}

LINEAR void along_z(__local float2 *held, int lines, int n, __global const float2 *table, VOLUME(image),
                    VOLUME(spectrum), VOLUME(map), __global const float2 *gains, int nz, int origin,
                    int pixels, int first_pixel, int flags)
{
    int shift = 31 - clz(lines), total = lines * n, from = 0;
    size_t pixel = first_pixel + get_group_id(0) * lines + (get_local_id(0) & (lines - 1));
    for (int i = get_local_id(0); i < total; i += GROUP) {
        int z = pixel_of_bin(i >> shift, origin, n);
        float2 value = 0;
        if (pixel < pixels && flags & DEPTH_BACKWARD) {
            value = VOXEL(spectrum, i >> shift).yx;
        } else if (pixel < pixels && z < nz) {
            value = flags & DEPTH_HAS_MAP ? cmul(VOXEL(image, z), VOXEL(map, z)) : VOXEL(image, z);
            value = flags & DEPTH_HAS_GAINS ? cmul(value, gains[z]) : value;
        }
        held[i] = value;
    }
    int done = 1;
    do {
        int radix = next_radix(n / done), step = n / (done * radix);
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int i = get_local_id(0); i < total; i += GROUP) {
            int block = quotient(i >> shift, 1.0f / (done * radix)),
                bin = (i >> shift) - block * done * radix;
            int at =
                from + (block * done + bin - quotient(bin, 1.0f / done) * done) * lines + (i & (lines - 1));
            float2 sum = held[at];
            for (int q = 1, power = 0; q < radix; q++) {
                power = pixel_of_bin(power, bin * step, n);
                sum += cmul(held[at + q * step * done * lines], table[power]);
            }
            held[total - from + i] = sum;
        }
        from = total - from;
        done *= radix;
    } while (done < n);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int i = get_local_id(0); i < total && pixel < pixels; i += GROUP) {
        int z = pixel_of_bin(i >> shift, origin, n);
        float2 value = held[from + i];
        if (!(flags & DEPTH_BACKWARD)) {
            VOXEL(spectrum, i >> shift) = flags & DEPTH_ADDS ? VOXEL(spectrum, i >> shift) + value : value;
        } else if (z < nz) {
            value = flags & DEPTH_HAS_MAP ? cmul(value.yx, cconj(VOXEL(map, z))) : value.yx;
            value = flags & DEPTH_HAS_GAINS ? cmul(value, gains[z]) : value;
            VOXEL(image, z) = flags & DEPTH_ADDS ? VOXEL(image, z) + value : value;
        }
    }
}
