/* Velocity maps, as the command and the service write them. */
#ifndef IO_OUTPUT_VELOCITY_H
#define IO_OUTPUT_VELOCITY_H

#include "io/output/output.h"

#define VELOCITY_ROWS                                                                                        \
    VALUE_ROW("venc", NUMBER, "CM/S", NULL, 1e-6, 1e6, "the velocity that turns the phase by half a turn"),  \
        VALUE_ROW("threshold", NUMBER, "SHARE", "0.05", 0, 1,                                                \
                  "where the image is below this share of its bright parts, the velocity is 0")

/* Describes real maps, whose pictures are blue at -venc and red at +venc unless `style` has a window. */
image_series velocity_series(const size_t size[3], size_t frames, placement place, picture_style style,
                             double venc);

/* Writes the map as the real part of `map`. */
volute_status velocity_map(size_t pixels, const cfloat *reference, const cfloat *encoded, double venc,
                           double threshold, cfloat *map);

#endif
