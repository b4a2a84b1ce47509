/* Launches of kernels/newton.cl. */
#include "backend/opencl/opencl.h"

_Static_assert(SUM_ODD_POWER == 1 && SUM_FIRST_POWER == 2 && SUM_NEWTON_CURVATURE == 3, "as in the kernels");

#define PAIR(v) MEM((v).images), MEM((v).maps)

/* The traffic is that many images, sets of maps and coil images. */
#define PASS(name, of_images, of_maps, of_coil_images, ...)                                                  \
    LAUNCH(e, name, reduction(e, s->x.maps),                                                                 \
           layer_bytes(e, (of_images)*layers_in(s->x.images) + (of_maps)*layers_in(s->x.maps) +              \
                              (of_coil_images)*layers_in(s->filtered)),                                      \
           INT(pixels_of(base->shape)), INT(s->x.images.members), INT(s->x.maps.coils), INT(s->step),        \
           INT(e->each), MEM(e->sums), __VA_ARGS__)

void opencl_newton(engine *base, const newton_system *s, newton_pass pass)
{
    opencl_engine *e = opencl_of(base);
    if (pass == NEWTON_POWER)
        PASS(newton_power, 1, 2, 0, PAIR(s->r), MEM(s->q.maps));
    if (pass == NEWTON_DIRECTION)
        PASS(newton_direction, 4, 7, 1, PAIR(s->r), MEM(s->q.maps), PAIR(s->x), PAIR(s->p), MEM(s->rough_p),
             MEM(s->coil_images));
    if (pass == NEWTON_CURVATURE)
        PASS(newton_curvature, 3, 4, 1, MEM(s->filtered), PAIR(s->x), PAIR(s->p), MEM(s->rough_p), PAIR(s->q),
             REAL(s->gain), REAL(s->damping));
    if (pass == NEWTON_ADVANCE)
        PASS(newton_advance, 6, 9, 0, PAIR(s->p), MEM(s->rough_p), PAIR(s->q), PAIR(s->next),
             MEM(s->rough_next), PAIR(s->r), REAL(s->reduction));
}
