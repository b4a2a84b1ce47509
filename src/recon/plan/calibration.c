#include "recon/plan/calibration.h"

void calibration_assign(calibration *to, const calibration *from)
{
    coil_mix_assign(&to->mix, from->mix);
    diagnosis_assign(&to->diagnosis, &from->diagnosis);
    *to = *from;
}

void calibration_free(calibration *c)
{
    calibration_assign(c, &(calibration){0});
}

void volute_calibration_destroy(volute_calibration *saved)
{
    if (!saved)
        return;
    calibration_free(&saved->common);
    map_store_free(&saved->groups);
    map_store_free(&saved->slices);
    free(saved);
}
