/* What the files of the native CPU back end share. */
#ifndef BACKEND_CPU_CPU_H
#define BACKEND_CPU_CPU_H

#include <omp.h>
#include <string.h>

#include "backend/cpu/routines.h"
#include "backend/cpu/work_sharing.h"
#include "core/contention.h"
#include "core/memory.h"

typedef struct {
    device base;
    const routines *simd;
} cpu_device;

typedef struct {
    engine base;
    const routines *simd;
    planar layout;
    float *masks;

    /* A piece for each thread. */
    float *scratch;
    size_t scratch_floats, line_floats; /* the first `line_floats` are for the FFTs */
    tally *tallies;

    /* Reductions are added up band by band, in order, so the result does not depend on the thread count. */
    int bands, most_planes;
    member_sums *band_sums; /* [most_planes][bands] */

    lane_fft along[2]; /* x and y */
    cfloat *strips;    /* of `most_groups` convolutions */
    int most_groups;
    cfloat *grid; /* the NUFFT's 2 my rows of grid_pitch cells; made when they are first needed all at once */
    size_t grid_pitch;
    cfloat *centring[2]; /* as a grid_job has it */
    batch odd_sum;       /* of a convolution's odd coils */
    float *chain;        /* the strips of every layer, for a solve along time or a matrix of kernels */
    size_t chain_floats;
    float *correction[2];  /* along x and y */
    radix_plan along_z[2]; /* of nz and of 2 mz points */
} cpu_engine;

typedef struct {
    device_trajectory base;
    nufft_layout points; /* built when first needed */
} cpu_trajectory;

static inline cpu_engine *cpu_of(engine *e)
{
    return (cpu_engine *)e;
}

static inline float *thread_scratch(const cpu_engine *cpu)
{
    return cpu->scratch + (size_t)omp_get_thread_num() * cpu->scratch_floats;
}

/* Call it before the threads that share work start. */
static inline void clear_tallies(const cpu_engine *cpu)
{
    memset(cpu->tallies, 0, (size_t)cpu->base.threads * sizeof *cpu->tallies);
}

static inline thread_group whole_team(const cpu_engine *cpu)
{
    return (thread_group){cpu->tallies, omp_get_thread_num(), omp_get_num_threads()};
}

/* Returns one plane as a batch of its own. A batch with fewer planes is gone through again. */
static inline batch plane_of(const cpu_engine *cpu, batch images, int plane)
{
    size_t first = (size_t)(plane % planes_in(images)) * (size_t)images.coils;
    return (batch){(float *)images.memory + first * cpu->layout.layer, 1, images.coils, 1};
}

static inline size_t cpu_spectrum_floats(const cpu_engine *cpu, int padding)
{
    return (size_t)(padding * padding * cpu->base.shape.my) * round_up((size_t)cpu->base.shape.mx, WIDEST);
}

static inline cfloat *first_sample(sample_rows rows, size_t count)
{
    return (cfloat *)rows.memory + (size_t)rows.first * count;
}

/* `level` may be one that this processor lacks; the caller answers for that. */
volute_status cpu_open_level(device **opened, const routines *level);

extern const backend cpu_backend;

#define DECLARE_CPU(name) __typeof__(*((backend *)0)->name) cpu_##name
DECLARE_CPU(upload_spectrum);
DECLARE_CPU(download_spectrum);
DECLARE_CPU(point_spread);
DECLARE_CPU(spectrum_of);
DECLARE_CPU(along_z);
DECLARE_CPU(filter);
DECLARE_CPU(filter_chain);
DECLARE_CPU(filter_matrix);
DECLARE_CPU(split_terms);
DECLARE_CPU(weigh_samples);
DECLARE_CPU(copy_member);
DECLARE_CPU(adjoint);
DECLARE_CPU(forward);
DECLARE_CPU(sum_neighbours);
DECLARE_CPU(reciprocal);
DECLARE_CPU(combine);
DECLARE_CPU(clear);
DECLARE_CPU(modulate);
DECLARE_CPU(advance);
DECLARE_CPU(new_direction);
DECLARE_CPU(balance);
DECLARE_CPU(gradient);
DECLARE_CPU(line);
DECLARE_CPU(dot);
DECLARE_CPU(newton);
DECLARE_CPU(read_sums);

/* Returns a convolution's job that lacks its images and gains. */
filter_job cpu_filter_job(const cpu_engine *cpu, int padding, int group_number);
float *cpu_spectrum_at(const cpu_engine *cpu, spectra h, int plane);
size_t cpu_strip_pitch(const cpu_engine *cpu);
size_t cpu_strip_cells(const cpu_engine *cpu);

volute_status cpu_exact_adjoint(cpu_engine *cpu, const device_trajectory *t, const cfloat *samples,
                                batch images, int member);

#endif
