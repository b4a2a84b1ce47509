#include "recon/operator/convolution.h"

void convolve(engine *e, spectra h, batch room, batch in, const device_maps *maps, batch out)
{
    const batch *parts = maps ? maps->parts : NULL;
    if (e->shape.nz == 1) {
        e->ops->filter(e, h, in, parts ? parts[0] : NO_BATCH, out);
        return;
    }
    for (int member = 0; member < in.members; member++) {
        h.first = member * room.depth % h.count;
        for (int c = 0; c < (parts ? maps->count : in.coils); c++) {
            depth_pass pass = {.image = {in, member, parts ? 0 : c}, .spectrum = {room, 0, 0}};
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

void transform_along_z(engine *e, batch in, batch out, int sign)
{
    for (int member = 0; member < in.members; member++)
        for (int c = 0; c < in.coils; c++)
            e->ops->along_z(e,
                            &(depth_pass){.image = {sign < 0 ? in : out, member, c},
                                          .spectrum = {sign < 0 ? out : in, member, c}},
                            sign);
}
