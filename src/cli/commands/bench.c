/* Each case runs in a process of its own. That makes caches truly cold, gives each its own peak of memory,
 * and keeps the results so far if a driver crashes. This process starts no threads, so it is safe to fork. */
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "cli/child.h"
#include "cli/commands/bench_report.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "core/text.h"
#include "sim/series_counts.h"

enum { MAX_LIST = 12, MAX_ROWS = 2 * MAX_LIST * MAX_LIST };

typedef struct {
    const arguments *args;
    volute_options *options; /* with the transform of the latest case */
    bench_row *rows;
    size_t count;
    char cache[PATH_MAX];
    /* Seconds for a unit of work, as the latest case showed. They foretell which cases would take too long.
     */
    double exact_rate, frame_rate;
} session;

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk)
{
    (void)about;
    (void)kind;
    (void)walk;
    return remove(path);
}

static void remove_cache(session *s)
{
    if (s->cache[0])
        nftw(s->cache, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    s->cache[0] = '\0';
}

static void session_free(session *s)
{
    remove_cache(s);
    free(s->rows);
    volute_options_destroy(s->options);
}

/* Ours, and those of the drivers that keep one. */
static volute_status empty_caches(session *s)
{
    static const char *const variables[] = {"VOLUTE_CACHE_DIR",    "POCL_CACHE_DIR",
                                            "CUDA_CACHE_PATH",     "NEO_CACHE_DIR",
                                            "AMD_COMGR_CACHE_DIR", "MESA_SHADER_CACHE_DIR"};
    const char *temporary = getenv("TMPDIR");
    remove_cache(s);
    APPEND(s->cache, "%s/volute-bench-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(s->cache))
        return fail(VOLUTE_ERROR_SYSTEM, "cannot make %s: %s", s->cache, strerror(errno));
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        setenv(variables[i], s->cache, 1);
    return VOLUTE_OK;
}

typedef struct {
    bench_case measured;
    const volute_options *options;
} row_timing;

static volute_status measure(void *argument)
{
    row_timing *job = argument;
    return benchmark_run(&job->measured, job->options);
}

static void run_apart(const session *s, bench_row *row)
{
    row_timing job = {row->measured, s->options};
    volute_options_set(s->options, "transform", row->transform);
    failure_keep(&row->failed, child_run(measure, &job, sizeof job, 0));
    row->measured = job.measured;
}

static void run_case(session *s, bench_row *row)
{
    bench_case *c = &row->measured;
    bool exact = strcmp(row->transform, "exact") == 0;
    double pixels = (double)(c->size * c->size), frame_work = pixels * (double)(c->coils + 1);
    double exact_work = pixels * (double)(c->readout * (2 * c->coils + 2)),
           budget = argument_value(s->args, "seconds").number;
    double expected = s->frame_rate * frame_work + (exact ? s->exact_rate * exact_work : 0);
    if (expected > budget) {
        failure_keep(
            &row->failed,
            fail(VOLUTE_CANCELLED, "skipped: a frame would take about %.0f s, beyond --seconds", expected));
        return;
    }
    c->repeats = (size_t)clamp(budget / fmax(expected, 1e-9), 1, argument_value(s->args, "repeats").number);
    c->counts_series = !exact && SERIES_FRAMES * expected <= 4 * budget;
    run_apart(s, row);
    if (!row->failed.status && exact)
        s->exact_rate = (c->psf.median + 2 * c->adjoint.median) / exact_work;
    else if (!row->failed.status)
        s->frame_rate = c->frame.median / frame_work;
}

static volute_status parse_list(const arguments *args, const char *name, double most,
                                size_t values[MAX_LIST + 1])
{
    const volute_option_info row = VALUE_ROW(name, INTEGER, NULL, NULL, name[0] == 's' ? 8 : 1, most, NULL);
    option_value list = argument_value(args, name), one;
    char *rest = NULL;
    size_t count = 0;
    for (char *word = strtok_r(list.text, ",", &rest); word && count < MAX_LIST;
         word = strtok_r(NULL, ",", &rest)) {
        TRY(value_parse(&row, word, &one));
        values[count++] = (size_t)one.number;
    }
    values[count] = 0;
    return count ? VOLUTE_OK : fail(VOLUTE_ERROR_OPTION, "--%s is empty", name);
}

static volute_status run_size(session *s, size_t size, const size_t *coil_counts)
{
    static const char *const transforms[] = {"nufft", "exact"};
    option_value samples = argument_value(s->args, "samples"), wanted = argument_value(s->args, "transform");
    bench_row blank = {{.size = size,
                        .coils = 1,
                        .readout = samples.present ? (size_t)samples.number : MAX(size * size / 32, 2)},
                       "nufft",
                       0,
                       {0}};
    bench_row *cold = &s->rows[s->count];
    *cold = blank;
    TRY(empty_caches(s));
    run_apart(s, cold);
    if (s->count == 0) {
        TRY(failure_raise(&cold->failed));
        print_bench_heading(&cold->measured);
    }
    blank.cold_seconds = cold->measured.ready_seconds;
    for (const size_t *coils = coil_counts; *coils; coils++) {
        for (size_t t = 0; t < COUNT_OF(transforms); t++) {
            if (wanted.choice > 0 && word_index(wanted.text, transforms[t]) < 0)
                continue;
            bench_row *row = &s->rows[s->count++];
            *row = blank;
            row->measured.coils = *coils;
            row->transform = transforms[t];
            run_case(s, row);
            print_bench_row(row);
        }
    }
    return VOLUTE_OK;
}

typedef struct {
    bench_job measured;
    const volute_options *options;
} job_timing;

static volute_status measure_job(void *argument)
{
    job_timing *job = argument;
    return bench_job_run(&job->measured, job->options);
}

static volute_status parse_jobs(const arguments *args, job_row jobs[JOB_KINDS])
{
    static const char *const names[JOB_KINDS] = {"one-coil", "no-maps", "movie", "volume-with-maps",
                                                 "volume"};
    const volute_option_info row = CHOICE_ROW("jobs", NULL, JOB_WORDS "|none", NULL);
    option_value list = argument_value(args, "jobs"), one;
    char *rest = NULL;
    for (char *word = strtok_r(list.text, ",", &rest); word; word = strtok_r(NULL, ",", &rest)) {
        TRY(value_parse(&row, word, &one));
        if (one.choice < JOB_KINDS)
            jobs[one.choice].name = names[one.choice];
    }
    return VOLUTE_OK;
}

static void run_jobs(const arguments *args, size_t side, job_row jobs[JOB_KINDS])
{
    size_t printed = 0;
    for (job_kind kind = 0; kind < JOB_KINDS; kind++) {
        if (!jobs[kind].name)
            continue;
        job_timing job = {{.kind = kind,
                           .side = side,
                           .repeats = (size_t)argument_value(args, "repeats").number,
                           .budget_seconds = argument_value(args, "seconds").number},
                          args->options};
        failure_keep(&jobs[kind].failed, child_run(measure_job, &job, sizeof job, 0));
        jobs[kind].measured = job.measured;
        print_job_row(&jobs[kind], printed++ == 0);
    }
    print_job_counts(jobs);
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(outputs_discard) outputs out = {0};
    SCOPED_BY(session_free) session s = {.args = args};
    size_t sizes[MAX_LIST + 1], coils[MAX_LIST + 1];
    TRY(parse_list(args, "sizes", VOLUTE_MAX_SIZE, sizes));
    TRY(parse_list(args, "coils", VOLUTE_MAX_COILS, coils));
    job_row jobs[JOB_KINDS] = {0};
    TRY(parse_jobs(args, jobs));
    TRY(outputs_open(&out, args, false));
    TRY(ALLOCATE(s.rows, MAX_ROWS));
    TRY(volute_options_create(&s.options, args->options));
    for (const size_t *size = sizes; *size; size++)
        TRY(run_size(&s, *size, coils));
    run_jobs(args, sizes[0], jobs);
    report_bench(&(json){.stream = out.report.stream}, s.rows, s.count, jobs);
    return outputs_publish(&out);
}

static const volute_option_info options[] = {
    VALUE_ROW("sizes", TEXT, "LIST", "128,256,512,1024", 0, 0, "image sizes"),
    VALUE_ROW("coils", TEXT, "LIST", "1,8,32", 0, 0, "numbers of coils"),
    VALUE_ROW("jobs", TEXT, "LIST|none", "one-coil,no-maps,movie,volume-with-maps,volume", 0, 0,
              "whole jobs to time after the stages, at the first size"),
    VALUE_ROW("samples", INTEGER, "N", NULL, 2, 1 << 22,
              "samples on each of the 12 arms; without it, the pixels over 32"),
    VALUE_ROW("repeats", INTEGER, "N", "7", 1, MAX_REPEATS, "times that each is measured"),
    VALUE_ROW("seconds", NUMBER, "S", "5", 0.001, 1e6,
              "repeat less, or skip a case, to keep its frames within about this long"),
    FILE_ROW("report", "everything, as JSON: the one file to send with a question about speed"),
    END_ROW,
};

const command bench_command = {
    .name = "bench",
    .usage = "[OPTION]...",
    .summary = "Time each stage of a reconstruction on this machine.\nBoth transforms are timed, unless "
               "--transform names one.",
    .example = "--device opencl --report bench.json",
    .stages = VOLUTE_STAGE_CONTEXT,
    .also = "transform|batch|iterations|tolerance",
    .tables = {options},
    .run = run,
};
