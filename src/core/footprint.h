/* The memory that a volume takes, which is worked out before any of it is asked for. */
#ifndef VOLUTE_CORE_FOOTPRINT_H
#define VOLUTE_CORE_FOOTPRINT_H

#include <volute/options.h>

#include "core/error.h"
#include "core/space.h"

typedef struct {
    const size_t *size;
    size_t solved_coils, coils; /* after and before compression */
    size_t samples;             /* of one coil and one frame */
    size_t frames;              /* in one solve */
    bool is_stack, has_maps, has_field;
} volume_job;

/* Returns an upper estimate for the whole process, with the device's part. */
size_t volume_bytes(const volume_job *job, const volute_options *options);

/* Fails if the machine has less, and says what to lower. Any 2D image passes. */
volute_status check_volume_fits(const volume_job *job, const volute_options *options, bool has_grown);
volute_status refuse_volume(size_t bytes, const size_t *size, const volute_options *options, bool has_grown);

#endif
