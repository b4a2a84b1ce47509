/* The CPU engine's life cycle and memory, and the table of its operations. */
#include <string.h>

#include "backend/cpu/cpu.h"

static void close_device(device *dev)
{
    free(dev);
}

static volute_status create_layout(cpu_engine *cpu)
{
    image_shape shape = cpu->base.shape;
    size_t width = round_up((size_t)shape.nx, WIDEST), row = 2 * width + WIDEST;
    TRY(ALLOCATE(cpu->masks, 2 * width));
    for (int x = 0; x < shape.nx; x++) {
        cpu->masks[x] = 1;
        cpu->masks[width + (size_t)x] = x + 1 < shape.nx ? 1 : 0;
    }
    cpu->layout =
        (planar){shape.nx,   shape.ny,          (int)width, row, row * round_up((size_t)shape.ny, WIDEST),
                 cpu->masks, cpu->masks + width};
    cpu->odd_sum = (batch){allocate(cpu->layout.layer + WIDEST, sizeof(float)), 1, 1, 1};
    if (!cpu->odd_sum.memory)
        return VOLUTE_ERROR_MEMORY;
    cpu->bands = (int)divide_up((size_t)shape.ny, BAND);
    return VOLUTE_OK;
}

static volute_status reserve_strips(cpu_engine *cpu, int groups)
{
    if (groups <= cpu->most_groups)
        return VOLUTE_OK;
    cfloat *strips =
        allocate_by_team((size_t)groups * cpu_strip_cells(cpu), sizeof *strips, cpu->base.threads);
    if (!strips)
        return VOLUTE_ERROR_MEMORY;
    free(cpu->strips);
    cpu->strips = strips;
    cpu->most_groups = groups;
    return VOLUTE_OK;
}

static volute_status reserve_sums(cpu_engine *cpu, int planes)
{
    if (planes <= cpu->most_planes)
        return VOLUTE_OK;
    member_sums *sums = NULL;
    TRY(ALLOCATE(sums, (size_t)planes * (size_t)cpu->bands));
    free(cpu->band_sums);
    cpu->band_sums = sums;
    cpu->most_planes = planes;
    return VOLUTE_OK;
}

static volute_status create_transforms(cpu_engine *cpu)
{
    image_shape shape = cpu->base.shape;
    int n[2] = {shape.nx, shape.ny}, m[2] = {shape.mx, shape.my};
    for (int axis = 0; axis < 2; axis++) {
        TRY(lane_fft_create(&cpu->along[axis], m[axis]));
        TRY(ALLOCATE(cpu->centring[axis], 2 * (size_t)m[axis]));
        for (int cell = 0, middle = n[axis] / 2; cell < 2 * m[axis]; cell++)
            cpu->centring[axis][cell] = phasor((double)(cell * middle) / (2 * m[axis]));
        TRY(ALLOCATE(cpu->correction[axis], round_up((size_t)n[axis], WIDEST)));
        nufft_correction(cpu->correction[axis], n[axis], 2 * m[axis]);
    }
    for (int padded = 0; padded < 2 && shape.nz > 1; padded++)
        TRY(radix_plan_create(&cpu->along_z[padded], padded ? 2 * shape.mz : shape.nz));
    cpu->grid_pitch = 2 * (size_t)shape.mx + TAP_LANES;
    return reserve_strips(cpu, 1);
}

static volute_status engine_create(engine **created, device *dev, image_shape shape, int threads)
{
    cpu_engine *cpu = NULL;
    TRY(ALLOCATE(cpu, 1));
    *created = &cpu->base;
    /* Below about 64 x 64 pixels each, threads only wait for one another. */
    threads = (int)MIN((size_t)threads, divide_up(voxels_of(shape), 4096));
    cpu->base = (engine){dev->ops, shape, threads, threads, true, NULL};
    cpu->simd = ((cpu_device *)dev)->simd;
    TRY(create_layout(cpu));
    TRY(create_transforms(cpu));
    /* Two rows of the widest vectors, and after them a band of the NUFFT's grid. */
    cpu->line_floats = round_up((size_t)MAX(shape.mx, shape.my), WIDEST) * 4 * WIDEST;
    cpu->scratch_floats = cpu->line_floats + cpu->grid_pitch * 2 * GRID_BAND;
    if (shape.nz > 1)
        cpu->scratch_floats =
            MAX(cpu->scratch_floats, (2 * (size_t)shape.mz + 1) * 2 * (DEPTH_SEGMENT + WIDEST));
    TRY(ALLOCATE(cpu->tallies, (size_t)threads));
    return ALLOCATE(cpu->scratch, cpu->scratch_floats * (size_t)cpu->base.threads);
}

static void engine_destroy(engine *e)
{
    cpu_engine *cpu = cpu_of(e);
    for (int axis = 0; axis < 2; axis++) {
        lane_fft_free(&cpu->along[axis]);
        radix_plan_free(&cpu->along_z[axis]);
        free(cpu->correction[axis]);
        free(cpu->centring[axis]);
    }
    free(cpu->grid);
    free(cpu->strips);
    free(cpu->chain);
    free(cpu->odd_sum.memory);
    free(cpu->band_sums);
    free(cpu->scratch);
    free(cpu->tallies);
    free(cpu->masks);
    free(cpu);
}

static volute_status finish(engine *e)
{
    (void)e;
    return VOLUTE_OK;
}

static volute_status batch_create(engine *e, batch *created, int members, int coils, int depth)
{
    cpu_engine *cpu = cpu_of(e);
    *created = (batch){NULL, members, coils, depth};
    int planes = planes_in(*created);
    TRY(reserve_sums(cpu, planes));
    TRY(reserve_strips(cpu, MIN(planes == 1 ? MIN(coils, 2) : planes, e->most_threads)));
    created->memory = allocate_by_team(cpu->layout.layer * (size_t)planes * (size_t)coils + WIDEST,
                                       sizeof(float), e->threads);
    return created->memory ? VOLUTE_OK : VOLUTE_ERROR_MEMORY;
}

static volute_status spectra_create(engine *e, spectra *created, int padding, int count)
{
    *created = (spectra){
        allocate_by_team(cpu_spectrum_floats(cpu_of(e), padding) * (size_t)count, sizeof(float), e->threads),
        padding, count, 0};
    return created->memory ? VOLUTE_OK : VOLUTE_ERROR_MEMORY;
}

static void release_memory(engine *e, void *memory)
{
    (void)e;
    free(memory);
}

static void upload(engine *e, batch to, const cfloat *from)
{
    const planar *layout = &cpu_of(e)->layout;
#pragma omp parallel for num_threads(usable_threads(e->threads))
    for (int row = 0; row < layers_in(to) * layout->ny; row++) {
        float *re = row_of(layout, to, row / layout->ny, row % layout->ny), *im = re + layout->width;
        const cfloat *line = from + (size_t)row * (size_t)layout->nx;
        for (int x = 0; x < layout->nx; x++) {
            re[x] = line[x].re;
            im[x] = line[x].im;
        }
    }
}

static volute_status download(engine *e, batch from, cfloat *to)
{
    const planar *layout = &cpu_of(e)->layout;
#pragma omp parallel for num_threads(usable_threads(e->threads))
    for (int row = 0; row < layers_in(from) * layout->ny; row++) {
        const float *re = row_of(layout, from, row / layout->ny, row % layout->ny), *im = re + layout->width;
        cfloat *line = to + (size_t)row * (size_t)layout->nx;
        for (int x = 0; x < layout->nx; x++)
            line[x] = (cfloat){re[x], im[x]};
    }
    return VOLUTE_OK;
}

static volute_status samples_create(engine *e, sample_rows *created, size_t count)
{
    *created = (sample_rows){allocate_by_team(count, sizeof(cfloat), e->threads), 0, false};
    return created->memory ? VOLUTE_OK : VOLUTE_ERROR_MEMORY;
}

static void upload_samples(engine *e, sample_rows to, const cfloat *from, size_t count)
{
    (void)e;
    memcpy(to.memory, from, count * sizeof *from);
}

static volute_status download_samples(engine *e, sample_rows from, cfloat *to, size_t count)
{
    (void)e;
    memcpy(to, from.memory, count * sizeof *to);
    return VOLUTE_OK;
}

static volute_status enlarge(engine *e, batch to, int member, const coarse_images *from)
{
    SCOPED cfloat *fine = NULL;
    TRY(ALLOCATE(fine, (size_t)to.coils * pixels_of(e->shape)));
    TRY(enlarge_plane(from, e->shape, 0, e->threads, fine));
    upload(e, plane_of(cpu_of(e), to, member), fine);
    return VOLUTE_OK;
}

/* The matrix product wins only while there are so few samples that the grid's FFT dominates. */
static bool prefers_exact(engine *e, size_t count)
{
    (void)e;
    return count <= 32;
}

static volute_status set_trajectory(engine *e, device_trajectory **t, device_trajectory to)
{
    (void)e;
    cpu_trajectory *own = (cpu_trajectory *)*t;
    if (!own)
        TRY(ALLOCATE(own, 1));
    nufft_layout_free(&own->points);
    own->base = to;
    *t = &own->base;
    return VOLUTE_OK;
}

static void trajectory_destroy(engine *e, device_trajectory *t)
{
    (void)e;
    if (t)
        nufft_layout_free(&((cpu_trajectory *)t)->points);
    free(t);
}

const backend cpu_backend = {
    .close = close_device,
    .engine_create = engine_create,
    .engine_destroy = engine_destroy,
    .finish = finish,
    .batch_create = batch_create,
    .spectra_create = spectra_create,
    .release = release_memory,
    .upload = upload,
    .download = download,
    .upload_spectrum = cpu_upload_spectrum,
    .download_spectrum = cpu_download_spectrum,
    .enlarge = enlarge,
    .point_spread = cpu_point_spread,
    .spectrum_of = cpu_spectrum_of,
    .along_z = cpu_along_z,
    .prefers_exact = prefers_exact,
    .set_trajectory = set_trajectory,
    .trajectory_destroy = trajectory_destroy,
    .adjoint = cpu_adjoint,
    .forward = cpu_forward,
    .samples_create = samples_create,
    .upload_samples = upload_samples,
    .download_samples = download_samples,
    .weigh_samples = cpu_weigh_samples,
    .filter_matrix = cpu_filter_matrix,
    .split_terms = cpu_split_terms,
    .sum_neighbours = cpu_sum_neighbours,
    .filter = cpu_filter,
    .filter_chain = cpu_filter_chain,
    .copy_member = cpu_copy_member,
    .reciprocal = cpu_reciprocal,
    .combine = cpu_combine,
    .clear = cpu_clear,
    .modulate = cpu_modulate,
    .advance = cpu_advance,
    .new_direction = cpu_new_direction,
    .balance = cpu_balance,
    .gradient = cpu_gradient,
    .line = cpu_line,
    .dot = cpu_dot,
    .newton = cpu_newton,
    .read_sums = cpu_read_sums,
};
