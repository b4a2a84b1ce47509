/* test_library_files.py runs this beside sim.npz, which has three frames of 16 x 16 pixels. */
#include <stdio.h>
#include <string.h>
#include <volute/io.h>

static int failures;

static void check(bool holds, int line)
{
    if (!holds) {
        printf("line %d: %s\n", line, volute_last_error());
        failures++;
    }
}

#define CHECK(condition) check(condition, __LINE__)

static bool count_frame(void *user, const volute_frame *frame)
{
    *(int *)user += frame->size[0] == 8;
    return true;
}

static void run_job(const volute_options *options, const char *output, bool publishes)
{
    volute_job *job = NULL;
    int frames = 0;
    CHECK(!volute_job_create(&job, options, NULL, NULL) && !volute_job_source(job));
    CHECK(volute_job_run(job, NULL, NULL, NULL) == VOLUTE_ERROR_INPUT);
    CHECK(volute_job_set(job, "view", "sideways") == VOLUTE_ERROR_OPTION);
    CHECK(!volute_job_set(job, "data", "sim.npz") && !volute_job_set(job, "output", output));
    CHECK(!volute_job_set(job, "save-maps", "maps.npy") && !volute_job_set(job, "device", "cpu"));
    CHECK(!volute_job_open(job) && volute_job_publish(job) == VOLUTE_ERROR_INPUT);
    CHECK(!volute_job_run(job, count_frame, NULL, &frames) && frames == 3);
    CHECK(!publishes || !volute_job_publish(job));
    volute_job_destroy(job);
}

static void try_source(void)
{
    volute_source *source = NULL;
    const volute_scan *scan = NULL;
    size_t frame = 0;
    CHECK(!volute_source_create(&source) && volute_source_read(source, NULL) == VOLUTE_ERROR_INPUT);
    CHECK(volute_source_add_file(source, "maps", "sim.npz") == VOLUTE_ERROR_OPTION);
    CHECK(volute_source_add_file(source, "size", "sim.npz") == VOLUTE_ERROR_OPTION);
    CHECK(volute_source_add_file(source, "data", "absent.npz") == VOLUTE_ERROR_SYSTEM);
    CHECK(!volute_source_add_file(source, "data", "sim.npz"));
    CHECK(volute_source_add_file(source, "data", "sim.npz") && strstr(volute_last_error(), "already"));
    CHECK(!volute_source_read(source, NULL) && volute_source_describe(source)->frames == 3);
    CHECK(!volute_source_seek(source, 2, &scan, &frame) && frame == 2);
    CHECK(volute_source_seek(source, 3, &scan, &frame) == VOLUTE_ERROR_INPUT);
    volute_source_destroy(source);
}

int main(void)
{
    volute_options *options = NULL;
    volute_images *images = NULL;
    CHECK(!volute_options_create(&options, NULL) && !volute_options_set(options, "region", "2:10,0:16"));
    run_job(options, "job.npy", true);
    run_job(options, "abandoned.npy", false);
    try_source();
    CHECK(!volute_options_set(options, "device", "cpu") &&
          !volute_reconstruct(&images, "sim.npz", NULL, options));
    CHECK(images && !volute_write("whole.npy", images->geometry, images->values, NULL));
    volute_images_destroy(images);
    CHECK(!volute_options_set(options, "girf-step-us", "5"));
    CHECK(!volute_reconstruct(&images, "sim.npz", NULL, options) && strstr(images->warnings, "no effect"));
    volute_images_destroy(images);

    volute_geometry geometry = VOLUTE_GEOMETRY_INIT;
    CHECK(
        !volute_write("pixel.png", &geometry, &(volute_complex){1, 0}, (const char *[]){"bits", "16", NULL}));
    volute_options_destroy(options);
    return failures;
}
