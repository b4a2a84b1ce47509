#include "core/footprint.h"

#include "core/maths/fft.h"
#include "core/memory.h"
#include "core/options.h"

/* These count complex values for each voxel. G has its lags and its spectra, and the same again while it is
 * made.
 */
enum { SOLVER_VECTORS = 8, OTHER_IMAGES = 7, SEGMENTS = 16 };
#define G_OF_A_STACK 4.0

size_t volume_bytes(const volume_job *job, const volute_options *options)
{
    const size_t *size = job->size;
    double voxels = (double)(round_up((size_t)fft_fast_size((int)size[0]), 16) + 8) *
                    (double)round_up((size_t)fft_fast_size((int)size[1]), 16) *
                    (double)(job->is_stack ? size[2] : (size_t)fft_fast_size((int)size[2]));
    double coils = (double)job->solved_coils, frames = (double)job->frames,
           g = job->is_stack ? G_OF_A_STACK : 2 * G_OF_A_STACK;
    double images = option(options, OPTION_COIL_IMAGES)->choice ? coils : 1;
    double solver = (SOLVER_VECTORS + (job->has_field ? 2 : 0) + (job->frames > 1 ? 5 : 0)) * images + g +
                    (job->has_field ? SEGMENTS * g / 2 : 0);
    /* Maps lie on the device and, while they are sent, on the host. Given ones are also kept as they came. */
    double maps = job->has_maps ? coils + 3 * (double)job->coils : coils > 1 ? 2 * coils : 0;
    double each_voxel = OTHER_IMAGES * images + maps + (job->has_field ? SEGMENTS + 4 : 0) + g / 2 +
                        solver * frames * (option(options, OPTION_TUNE)->choice ? 2 : 1);
    double each_sample = (3 * (double)job->coils + coils + 12) * (job->frames > 1 ? frames + 1 : 1);
    return (size_t)fmin(sizeof(cfloat) * (each_voxel * voxels + each_sample * (double)job->samples), 1e18);
}

volute_status refuse_volume(size_t bytes, const size_t *size, const volute_options *options, bool has_grown)
{
    return fail(VOLUTE_ERROR_LIMIT,
                "a volume of %s needs about %.3g GB, and this machine has %.3g GB; lower %s%s--size, or keep "
                "fewer coils with --compress",
                size_label_of(size).text, (double)bytes / 1e9, (double)physical_memory_bytes() / 1e9,
                has_grown ? "--largest-grid, since the object goes beyond the view, or " : "",
                options_say_temporal(options) ? "--temporal-window or " : "");
}

volute_status check_volume_fits(const volume_job *job, const volute_options *options, bool has_grown)
{
    size_t bytes = job->size[2] > 1 ? volume_bytes(job, options) : 0;
    return !bytes || bytes <= physical_memory_bytes() ? VOLUTE_OK
                                                      : refuse_volume(bytes, job->size, options, has_grown);
}
