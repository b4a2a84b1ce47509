/* Launches that pad images to the rows of an FFT, and crop those again. */
#include "backend/opencl/opencl.h"

void opencl_pad_rows(opencl_engine *e, const filter_chunk *c)
{
    image_shape s = e->base.shape;
    int map_layers = layers_in(c->maps);
    LAUNCH(e, pad_rows, tiled(e, s.mx, s.ny, c->layers),
           rows_bytes(e, c->h.padding, c->layers) + layer_bytes(e, (map_layers ? 2 : 1) * c->layers),
           MEM(e->rows), MEM(c->in), MEM(map_layers ? c->maps : c->in), INT(map_layers), INT(c->coils),
           INT(c->first), INT(s.nx), INT(s.ny), INT(s.mx), INT(c->h.padding * s.mx));
}

void opencl_crop_rows(opencl_engine *e, const filter_chunk *c)
{
    image_shape s = e->base.shape;
    int map_layers = layers_in(c->maps);
    if (map_layers)
        LAUNCH(e, crop_and_combine, tiled(e, s.nx, s.ny, c->planes),
               layer_bytes(e, 2 * c->layers + c->planes), MEM(e->rows), MEM(c->out), MEM(c->maps),
               INT(map_layers), INT(c->coils), INT(c->first), INT(c->layers), INT(s.nx), INT(s.ny),
               INT(c->h.padding * s.mx));
    else
        LAUNCH(e, crop_rows, tiled(e, s.nx, s.ny, c->layers), layer_bytes(e, 2 * c->layers), MEM(e->rows),
               MEM(c->out), INT(c->first), INT(s.nx), INT(s.ny), INT(c->h.padding * s.mx));
}
