#include "sim/coil_array.h"

#include "sim/phantom.h"

/* The magnitude is (1 + sin(2 pi FALL d))^2 at the distance d toward the coil, and the phase turns across it.
 */
#define FALL 0.3
#define TWIST 0.35

size_t coil_waves(size_t coil, size_t coils, wave waves[MAX_WAVES])
{
    static const cfloat terms[MAX_WAVES] = {{-0.25F, 0}, {0, 1}, {1.5F, 0}, {0, -1}, {-0.25F, 0}};
    if (coils == 1) {
        waves[0] = (wave){{1, 0}, 0, 0};
        return 1;
    }
    cfloat toward = phasor((double)coil / (double)coils), gain = cscale(toward, 0.8 / sqrt((double)coils));
    for (int i = 0; i < MAX_WAVES; i++)
        waves[i] = (wave){cmul(terms[i], gain), FALL * (i - 2) * toward.re - TWIST * toward.im,
                          FALL * (i - 2) * toward.im + TWIST * toward.re};
    return MAX_WAVES;
}

void coil_map(size_t coil, size_t coils, const size_t size[3], cfloat *map)
{
    size_t nx = size[0], ny = size[1];
    wave waves[MAX_WAVES];
    size_t count = coil_waves(coil, coils, waves);
    for (size_t i = 0; i < nx * ny; i++) {
        map[i] = (cfloat){0, 0};
        for (const wave *w = waves; w < waves + count; w++)
            map[i] = cadd(map[i], cmul(w->amplitude, phasor(w->u * position_of(i % nx, nx) +
                                                            w->v * position_of(i / nx, ny))));
    }
    for (size_t z = size[2]; z-- > 0;) {
        double toward = coils > 1 ? (coil % 2 ? 1 : -1) * position_of(z, size[2]) : 0;
        cfloat factor = cscale(phasor(0.2 * toward), 1 + toward);
        for (size_t i = 0; i < nx * ny; i++)
            map[z * nx * ny + i] = cmul(map[i], factor);
    }
}
