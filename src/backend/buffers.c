#include "backend/buffers.h"

#include <string.h>

#include "core/memory.h"

static size_t values_in(const engine *e, batch images)
{
    return (size_t)layers_in(images) * pixels_of(e->shape);
}

/* Copies layers from [member][rows][columns] to [member][columns][rows]. */
static void transpose_layers(const engine *e, int members, int rows, int columns, const cfloat *from,
                             cfloat *to)
{
    size_t pixels = pixels_of(e->shape);
    for (int member = 0; member < members; member++)
        for (int row = 0; row < rows; row++)
            for (int column = 0; column < columns; column++, from += pixels)
                memcpy(to + (size_t)((member * columns + column) * rows + row) * pixels, from,
                       pixels * sizeof *to);
}

volute_status images_upload(engine *e, batch to, const cfloat *from)
{
    SCOPED cfloat *ordered = NULL;
    if (to.coils > 1 && to.depth > 1) {
        TRY(ALLOCATE(ordered, values_in(e, to)));
        transpose_layers(e, to.members, to.coils, to.depth, from, ordered);
    }
    e->ops->upload(e, to, ordered ? ordered : from);
    return VOLUTE_OK;
}

volute_status images_download(engine *e, batch from, cfloat *to)
{
    SCOPED cfloat *ordered = NULL;
    if (from.coils == 1 || from.depth == 1)
        return e->ops->download(e, from, to);
    TRY(ALLOCATE(ordered, values_in(e, from)));
    TRY(e->ops->download(e, from, ordered));
    transpose_layers(e, from.members, from.depth, from.coils, ordered, to);
    return VOLUTE_OK;
}

volute_status iterate_ensure(engine *e, iterate *x, int members, int coils)
{
    batch *all[] = {&x->f, &x->r, &x->g, &x->z, &x->d, &x->td};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        TRY(batch_ensure(e, all[i], members, coils));
    x->problems = 1;
    return batch_ensure(e, &x->balance, members, 1);
}

void iterate_free(engine *e, iterate *x)
{
    batch *all[] = {&x->f, &x->r, &x->g, &x->z, &x->d, &x->td, &x->balance, &x->anchor};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        batch_free(e, all[i]);
}
