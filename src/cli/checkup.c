#include "cli/checkup.h"

#include "cli/console.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/job/contexts.h"
#include "io/output/findings.h"
#include "io/output/trajectory.h"

enum { MOST_FRAMES = 8, MOST_SECONDS = 10 };

typedef struct {
    context_list contexts;
    volute_series *series;
    finding_summary findings;
    double residual, since;
    const volute_scan_info *info;
    float **k;
} checkup;

static void checkup_free(checkup *c)
{
    volute_series_destroy(c->series);
    contexts_close(&c->contexts);
}

static bool take(void *user, const volute_frame *frame)
{
    checkup *c = user;
    SCOPED float *used = NULL;
    if (frame->index == 0 && trajectory_of_plan(frame->plan, c->info, &used) == VOLUTE_OK) {
        release(c->k);
        *c->k = used;
        used = NULL;
    }
    findings_add(&c->findings, frame->plan);
    c->residual = fmax(c->residual, volute_plan_result(frame->plan)->residual);
    return c->findings.frames < MOST_FRAMES;
}

static bool has_time(void *user, const volute_progress *progress)
{
    (void)progress;
    return now_seconds() - ((const checkup *)user)->since < MOST_SECONDS;
}

volute_status checkup_print(scan_source *source, checkup_line_fn *print, float **k)
{
    SCOPED_BY(checkup_free) checkup c = {.since = now_seconds(), .info = &source->info, .k = k};
    char text[80] = "";
    if (source->info.plan_bytes > physical_memory_bytes() / 2) {
        print("not checked", "a solve at this size takes too much memory");
        return VOLUTE_OK;
    }
    TRY(volute_options_set(source->options, "device", "cpu"));
    TRY(contexts_open(&c.contexts, source->options, CONSOLE));
    TRY(volute_series_create(&c.series, c.contexts.at, 1, source->all_frames, source->options, take, &c));
    volute_series_set_progress(c.series, has_time, &c);
    volute_status status = source_feed(source, c.series);
    volute_series_destroy(c.series);
    c.series = NULL;
    if (status == VOLUTE_CANCELLED && !c.findings.frames) {
        print("not checked", "a solve takes too long for info; recon will give the repairs and warnings");
        return VOLUTE_OK;
    }
    if (status != VOLUTE_OK && status != VOLUTE_CANCELLED) {
        print("recon refuses", volute_last_error());
        return VOLUTE_OK;
    }
    APPEND(text, "%.3g times the noise", c.residual);
    if (c.findings.frames > 1)
        APPEND(text, " at most, in the first %zu frames", c.findings.frames);
    print("residual", text);
    for (size_t i = 0; i < c.findings.count; i++) {
        finding_line line = findings_line(&c.findings, i);
        print(line.is_warning ? "warning" : "repair", line.text);
    }
    return VOLUTE_OK;
}
