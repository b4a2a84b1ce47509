/* Which path does what. web/openapi.json describes them all. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/output/report.h"
#include "service/http/http.h"

extern const unsigned char web_index_html[], web_style_css[], web_icon_svg[], web_openapi_json[],
    web_api_js[], web_app_js[], web_colours_js[], web_command_js[], web_comparing_js[], web_display_js[],
    web_files_js[], web_findings_js[], web_gestures_js[], web_gif_js[], web_marks_js[], web_movie_js[],
    web_numbers_js[], web_opening_js[], web_pictures_js[], web_plots_js[], web_region_js[],
    web_reloading_js[], web_saving_js[], web_scan_js[], web_solving_js[], web_spectrum_js[], web_state_js[],
    web_unknowns_js[], web_viewer_js[], web_volume_js[];

static json begin_json(http_answer *answer, unsigned status)
{
    json j = {.stream = answer_body(answer, status, "application/json")};
    json_open(&j, NULL, '{');
    return j;
}

static void end_json(json *j)
{
    json_close(j, '}');
    if (j->stream)
        fclose(j->stream);
}

static void get_health(http_request *request, upload *u, http_answer *answer)
{
    (void)u;
    json j = begin_json(answer, 200);
    json_text(&j, "status", "ok");
    json_text(&j, "version", volute_version());
    report_device(&j, "device", volute_context_device(request->service->config.contexts[0]));
    end_json(&j);
}

static void get_metrics(http_request *request, upload *u, http_answer *answer)
{
    (void)u;
    FILE *stream = answer_body(answer, 200, "text/plain; version=0.0.4");
    if (stream) {
        metrics_write(request->service, stream);
        fclose(stream);
    }
}

static void get_options(http_request *request, upload *u, http_answer *answer)
{
    (void)u;
    static const char *const types[] = {"number", "integer", "choice", "flag", "size",
                                        "slice",  "text",    "array",  "pair", "share"};
    json j = begin_json(answer, 200);
    const volute_option_info *info = NULL;
    for (size_t i = 0; (info = volute_option_at(i)); i++) {
        if (info->stage == VOLUTE_STAGE_CONTEXT)
            continue;
        json_open(&j, info->name, '{');
        json_text(&j, "type", types[info->type]);
        json_text(&j, "default", volute_options_get(request->service->config.defaults, info->name));
        json_flag(&j, "set_by_server", volute_options_is_set(request->service->config.defaults, info->name));
        json_words(&j, "choices", info->choices);
        json_number(&j, "minimum", info->maximum > 0 ? info->minimum : NAN);
        json_number(&j, "maximum", info->maximum > 0 ? info->maximum : NAN);
        json_text(&j, "help", info->help);
        json_close(&j, '}');
    }
    end_json(&j);
}

static bool parse_form(const http_request *request, http_answer *answer)
{
    volute_status status = VOLUTE_ERROR_INPUT;
    if (request->form)
        status = uploads_parse(&request->service->uploads, request->form);
    else
        set_error("send the scan as multipart/form-data, in the fields 'data' and 'traj'");
    if (status != VOLUTE_OK)
        answer_failure(answer, status);
    return status == VOLUTE_OK;
}

static void post_recon(http_request *request, upload *u, http_answer *answer)
{
    if (u || parse_form(request, answer))
        answer_with_job(request, u ? u : request->form, WANT_IMAGE, answer);
}

static void post_scan(http_request *request, upload *u, http_answer *answer)
{
    (void)u;
    if (!parse_form(request, answer))
        return;
    volute_status status = uploads_keep(&request->service->uploads, request->form);
    if (status != VOLUTE_OK) {
        answer_failure(answer, status);
        return;
    }
    json j = begin_json(answer, 201);
    json_text(&j, "id", request->form->id);
    end_json(&j);
    answer_header(answer, "Location", "/v1/scans/%s", request->form->id);
}

/* The directions are those of the first frame, in DICOM's axes. */
static void report_geometry(json *j, const scan_source *source)
{
    placement place = source->place;
    double voxel[3];
    for (int axis = 0; axis < 3; axis++) {
        voxel[axis] = place.voxel_mm[axis] > 0 ? place.voxel_mm[axis] : NAN;
        place.voxel_mm[axis] = 1;
    }
    json_open(j, "geometry", '{');
    if (voxel[0] > 0 && voxel[1] > 0)
        json_numbers(j, "voxel_mm", voxel, 3);
    else
        json_text(j, "voxel_mm", NULL);
    if (place.heads && place_has_directions(&place.heads->place)) {
        affine_map to_nifti;
        placement_affine(&place, &place.heads->place, source->output_size, NULL, &to_nifti);
        json_open(j, "directions", '[');
        for (int axis = 0; axis < 3; axis++)
            json_numbers(j, NULL, (double[]){-to_nifti.m[0][axis], -to_nifti.m[1][axis], to_nifti.m[2][axis]},
                         3);
        json_close(j, ']');
    } else {
        json_text(j, "directions", NULL);
    }
    json_close(j, '}');
}

static void get_scan(http_request *request, upload *u, http_answer *answer)
{
    SCOPED_BY(source_close) scan_source source = {0};
    volute_status status = query_source(request, u, &source);
    if (status != VOLUTE_OK) {
        answer_failure(answer, status);
        return;
    }
    json j = begin_json(answer, 200);
    json_text(&j, "id", u->id);
    report_scan(&j, &source.info);
    report_geometry(&j, &source);
    json_count(&j, "frames_per_moment", source.place.per_moment);
    json_number(&j, "frame_seconds", source.place.frame_seconds > 0 ? source.place.frame_seconds : NAN);
    end_json(&j);
}

static void delete_scan(http_request *request, upload *u, http_answer *answer)
{
    if (!u->is_gone) {
        set_error("the demo is built in, and cannot be deleted");
        answer_error(answer, 400);
        return;
    }
    plan_cache_forget(&request->service->plans, u->id);
    answer->status = 204;
}

#define SCRIPT(name)                                                                                         \
    {                                                                                                        \
        "GET", "/" #name ".js", .text = web_##name##_js, .type = "text/javascript"                           \
    }

/* In a path, '*' stands for a stored scan's id. A route with no handler and no text queues a job for
 * `wanted`. */
static const struct {
    const char *method, *path;
    void (*handle)(http_request *request, upload *u, http_answer *answer);
    const unsigned char *text;
    const char *type;
    wanted_result wanted;
} routes[] = {
    {"GET", "/", .text = web_index_html, .type = "text/html; charset=utf-8"},
    {"GET", "/style.css", .text = web_style_css, .type = "text/css"},
    SCRIPT(api),
    SCRIPT(app),
    SCRIPT(colours),
    SCRIPT(command),
    SCRIPT(comparing),
    SCRIPT(display),
    SCRIPT(files),
    SCRIPT(findings),
    SCRIPT(gestures),
    SCRIPT(gif),
    SCRIPT(marks),
    SCRIPT(movie),
    SCRIPT(numbers),
    SCRIPT(opening),
    SCRIPT(pictures),
    SCRIPT(plots),
    SCRIPT(region),
    SCRIPT(reloading),
    SCRIPT(saving),
    SCRIPT(scan),
    SCRIPT(solving),
    SCRIPT(spectrum),
    SCRIPT(state),
    SCRIPT(unknowns),
    SCRIPT(viewer),
    SCRIPT(volume),
    {"GET", "/icon.svg", .text = web_icon_svg, .type = "image/svg+xml"},
    {"GET", "/openapi.json", .text = web_openapi_json, .type = "application/json"},
    {"GET", "/healthz", .handle = get_health},
    {"GET", "/metrics", .handle = get_metrics},
    {"GET", "/v1/options", .handle = get_options},
    {"POST", "/v1/recon", .handle = post_recon},
    {"POST", "/v1/scans", .handle = post_scan},
    {"GET", "/v1/scans/*", .handle = get_scan},
    {"DELETE", "/v1/scans/*", .handle = delete_scan},
    {"POST", "/v1/scans/*/recon", .handle = post_recon},
    {"POST", "/v1/scans/*/residual", .wanted = WANT_RESIDUAL},
    {"POST", "/v1/scans/*/maps", .wanted = WANT_MAPS},
    {"POST", "/v1/scans/*/field", .wanted = WANT_FIELD},
    {"POST", "/v1/scans/*/parameters", .wanted = WANT_PARAMETERS},
    {"POST", "/v1/scans/*/frames", .wanted = WANT_FRAMES},
    {"POST", "/v1/scans/*/fat-fraction", .wanted = WANT_FAT_FRACTION},
    {"POST", "/v1/scans/*/velocity", .wanted = WANT_VELOCITY},
    {"POST", "/v1/scans/*/psf", .wanted = WANT_PSF},
    {"GET", "/v1/scans/*/trajectory", .wanted = WANT_TRAJECTORY},
    {"POST", "/v1/scans/*/trajectory", .wanted = WANT_USED_TRAJECTORY},
};

static bool path_matches(const char *pattern, const char *path, char id[UPLOAD_ID_BYTES + 1])
{
    size_t head = strcspn(pattern, "*");
    id[0] = '\0';
    if (!pattern[head] || strncmp(pattern, path, head) != 0)
        return !pattern[head] && strcmp(pattern, path) == 0;
    size_t length = strcspn(path + head, "/");
    append(id, UPLOAD_ID_BYTES + 1, "%.*s", (int)length, path + head);
    return length && strcmp(pattern + head + 1, path + head + length) == 0;
}

void http_route(http_request *request, http_answer *answer)
{
    upload_store *store = &request->service->uploads;
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    char id[UPLOAD_ID_BYTES + 1], allowed[64] = "";
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        if (!path_matches(routes[i].path, request->path, id))
            continue;
        APPEND(allowed, "%s%s", *allowed ? ", " : "", routes[i].method);
        if (strcmp(routes[i].method, method) != 0)
            continue;
        upload *u = *id ? uploads_find(store, id, routes[i].handle == delete_scan) : NULL;
        if (*id && !u) {
            set_error("there is no such scan; it may have made way for newer ones, so upload it again");
            answer_error(answer, 404);
        } else if (routes[i].handle) {
            routes[i].handle(request, u, answer);
        } else if (routes[i].text) {
            *answer = (http_answer){.status = 200, .type = routes[i].type, .text = routes[i].text};
        } else {
            answer_with_job(request, u, routes[i].wanted, answer);
        }
        uploads_release(store, u);
        return;
    }
    set_error(*allowed ? "this path takes %s" : "there is nothing at this path; see /openapi.json%s",
              allowed);
    answer_error(answer, *allowed ? 405 : 404);
    if (*allowed)
        answer_header(answer, "Allow", "%s", allowed);
}
