#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#include "cli/command.h"
#include "cli/console.h"
#include "core/memory.h"
#include "core/numbers.h"
#include "core/platform/platform.h"
#include "core/text.h"
#include "io/blob.h"
#include "io/job/contexts.h"
#include "service/listener.h"
#include "service/service.h"

enum { SHORTEST_TOKEN = 16 };

typedef struct {
    service_config config;
    context_list contexts;
    service *service;
    char token[257], hosts[128];
    int http_port, mrd_port;
    const char *mrd_address;
} server;

static void server_free(server *s)
{
    service_stop(s->service);
    contexts_close(&s->contexts);
}

static size_t megabytes(const arguments *args, const char *name)
{
    return (size_t)argument_value(args, name).number << 20;
}

/* Not from the command line, which every user of the machine can see. */
static volute_status read_token(server *s, const char *path)
{
    SCOPED_BY(blob_close) blob file = {0};
    const char *text = getenv("VOLUTE_TOKEN");
    if (path) {
        TRY(blob_open(&file, path));
        APPEND(s->token, "%.*s", (int)MIN(file.size, sizeof s->token),
               file.size ? (const char *)file.bytes : "");
    } else if (text) {
        APPEND(s->token, "%s", text);
    }
    s->token[strcspn(s->token, "\r\n")] = '\0';
    s->config.token = path || text ? s->token : NULL;
    if (s->config.token && strlen(s->token) < SHORTEST_TOKEN)
        return fail(VOLUTE_ERROR_OPTION, "the token has %zu characters; it needs at least %d",
                    strlen(s->token), SHORTEST_TOKEN);
    return VOLUTE_OK;
}

static volute_status open_sockets(server *s, const arguments *args, const char *address)
{
    option_value mrd_port = argument_value(args, "mrd-port");
    TRY(address_is_loopback(address, &s->config.on_loopback));
    bool exposed = !s->config.on_loopback;
    if (exposed && !s->config.token)
        return fail(
            VOLUTE_ERROR_OPTION,
            "--bind %s lets other machines in, and so needs a token: give --token-file, or set VOLUTE_TOKEN",
            address);
    s->http_port = (int)argument_value(args, "port").number;
    TRY(listen_on(address, &s->http_port, &s->config.http_socket));
    s->config.mrd_socket = -1;
    if (isnan(mrd_port.number))
        return VOLUTE_OK;
    s->mrd_port = (int)mrd_port.number;
    s->mrd_address = !exposed || argument_flag(args, "expose-mrd") ? address : "127.0.0.1";
    volute_status status = listen_on(s->mrd_address, &s->mrd_port, &s->config.mrd_socket);
    if (status == VOLUTE_OK || mrd_port.set)
        return status;
    warn("no MRD service: %s; choose another with --mrd-port", volute_last_error());
    return VOLUTE_OK;
}

static void configure(server *s, const arguments *args)
{
    APPEND(s->hosts, "%s", argument_value(args, "allow-host").text);
    for (char *comma = s->hosts; (comma = strchr(comma, ','));)
        *comma = '|';
    static char *reader[] = {NULL, READER_WORD, NULL};
    reader[0] = (char *)platform_own_program(started_as);
    s->config = (service_config){.allowed_hosts = s->hosts,
                                 .contexts = s->contexts.at,
                                 .defaults = args->options,
                                 .mrd_image = (mrd_image_kind)argument_value(args, "mrd-image").choice,
                                 .queue_length = (size_t)argument_value(args, "queue").number,
                                 .upload_bytes = megabytes(args, "upload-mb"),
                                 .scan_bytes = megabytes(args, "scan-cache-mb"),
                                 .plan_bytes = megabytes(args, "plan-cache-mb"),
                                 .job_seconds = argument_value(args, "job-seconds").number,
                                 .client_seconds = argument_value(args, "client-seconds").number,
                                 .reader_command = reader};
}

static void announce(const server *s, const char *address)
{
    bool v6 = strchr(address, ':');
    warn("serving http://%s%s%s:%d/ on %s", v6 ? "[" : "", address, v6 ? "]" : "", s->http_port,
         volute_context_device(s->contexts.at[0])->id);
    if (s->config.mrd_socket >= 0)
        warn("MRD streams go to %s port %d", s->mrd_address, s->mrd_port);
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(server_free) server s = {0};
    option_value address = argument_value(args, "bind");
    configure(&s, args);
    TRY(read_token(&s, argument_text(args, "token-file")));
    TRY(open_sockets(&s, args, address.text));
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}); /* a core dump would put scans on disk */
    signal(SIGPIPE, SIG_IGN);

    /* Blocked before any thread starts, the two signals come only here. */
    sigset_t stoppers;
    sigemptyset(&stoppers);
    sigaddset(&stoppers, SIGINT);
    sigaddset(&stoppers, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stoppers, NULL);
    TRY(contexts_open(&s.contexts, args->options, CONSOLE));
    s.config.context_count = s.contexts.count;
    TRY(service_start(&s.service, &s.config));
    announce(&s, address.text);
    while (!platform_wait_for_signal(&stoppers, 200))
        service_tick(s.service);
    note("finishing the jobs under way; a second signal ends them");
    pthread_sigmask(SIG_UNBLOCK, &stoppers, NULL);
    return VOLUTE_OK;
}

static const volute_option_info options[] = {
    VALUE_ROW("port", INTEGER, "N", "8080", 0, 65535, "for HTTP; 0 takes any that is free"),
    {"mrd-port", VOLUTE_OPTION_INTEGER, 0, "N|off", "9002", "off", 0, 65535, "for MRD streams"},
    VALUE_ROW("bind", TEXT, "ADDRESS", "127.0.0.1", 0, 0, "where to listen; any but loopback needs a token"),
    FILE_ROW("token-file", "holds the token that HTTP clients must give; or set VOLUTE_TOKEN"),
    VALUE_ROW("allow-host", TEXT, "NAME,...", NULL, 0, 0,
              "further names under which clients reach this server"),
    FLAG_ROW("expose-mrd", "listen for MRD at --bind too, although MRD has no authentication"),
    CHOICE_ROW("mrd-image", "complex", MRD_IMAGE_WORDS,
               "the pixels that a stream gets back; scanners want int16"),
    VALUE_ROW("queue", INTEGER, "N", "16", 0, 128, "jobs that may wait"),
    VALUE_ROW("upload-mb", INTEGER, "N", "512", 1, 1 << 20,
              "limit for a request, for an answer, and for a stream's incomplete frames"),
    VALUE_ROW("scan-cache-mb", INTEGER, "N", "1024", 1, 1 << 20, "memory for uploaded scans"),
    VALUE_ROW("plan-cache-mb", INTEGER, "N", "2048", 1, 1 << 20,
              "memory for warm plans, and the limit for one"),
    VALUE_ROW("job-seconds", NUMBER, "S", "300", 0.01, 1e6, "limit for one job"),
    VALUE_ROW("client-seconds", NUMBER, "S", "30", 0.1, 1e6,
              "limit for a client that stalls; ten times this for an MRD stream"),
    QUIET_ROW,
    END_ROW,
};

const command serve_command = {
    .name = "serve",
    .usage = "[OPTION]...",
    .summary = "Serve the interactive page, the HTTP API and MRD streams.\nOptions of the reconstruction "
               "become the defaults for every client.",
    .example = "--port 8080 --mrd-port 9002",
    .stages = VOLUTE_STAGE_CONTEXT | VOLUTE_STAGE_PLAN | VOLUTE_STAGE_SOLVE,
    .also = "size|traj-units|traj-order|fourier-sign|frame-arms|frame-step|frame-time-ms",
    .tables = {options},
    .run = run,
};
