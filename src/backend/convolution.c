#include "backend/convolution.h"

void convolve(engine *e, spectra h, batch room, batch in, const device_maps *maps, batch out)
{
    const batch *parts = maps ? maps->parts : NULL;
    if (e->shape.nz == 1) {
        e->ops->filter(e, h, in, parts ? parts[0] : NO_BATCH, out);
        return;
    }
    for (int member = 0; member < in.members; member++) {
        h.first = member * room.depth % h.count;
        for (int c = 0; c < (parts ? maps->count : in.coils); c += room.coils) {
            depth_pass pass = {
                .image = {in, member, parts ? 0 : c}, .spectrum = {room, 0, 0}, .more_coils = room.coils - 1};
            if (parts)
                pass.map = (volume){parts[c], member % parts[c].members, 0};
            e->ops->along_z(e, &pass, -1);
            e->ops->filter(e, h, room, NO_BATCH, room);
            pass.image.of = out;
            pass.adds = parts && c > 0;
            e->ops->along_z(e, &pass, 1);
        }
    }
}

volute_status convolve_terms(engine *e, kernel_matrix matrix, batch room, batch in, const device_maps *maps,
                             batch out)
{
    const batch *parts = maps ? maps->parts : NULL;
    if (e->shape.nz == 1)
        return e->ops->filter_matrix(e, matrix, in, parts ? parts[0] : NO_BATCH, out);
    batch before = {room.memory, in.members, 1, room.depth},
          after = {room.memory, out.members, 1, room.depth};
    for (int c = 0; c < (parts ? maps->count : in.coils); c++) {
        volume map = {parts ? parts[c] : NO_BATCH, 0, 0};
        for (int j = 0; j < in.members; j++)
            e->ops->along_z(
                e, &(depth_pass){.image = {in, j, parts ? 0 : c}, .spectrum = {room, j, 0}, .map = map}, -1);
        TRY(e->ops->filter_matrix(e, matrix, before, NO_BATCH, after));
        for (int i = 0; i < out.members; i++)
            e->ops->along_z(e,
                            &(depth_pass){.image = {out, i, parts ? 0 : c},
                                          .spectrum = {room, i, 0},
                                          .map = map,
                                          .adds = parts && c > 0},
                            1);
    }
    return VOLUTE_OK;
}

void transform_along_z(engine *e, batch in, batch out, int sign)
{
    for (int member = 0; member < in.members; member++)
        e->ops->along_z(e,
                        &(depth_pass){.image = {sign < 0 ? in : out, member, 0},
                                      .spectrum = {sign < 0 ? out : in, member, 0},
                                      .more_coils = in.coils - 1},
                        sign);
}
