#include "service/isolated_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/memory_file.h"
#include "io/source/transcript.h"

enum { READER_SECONDS = 30 };

/* It follows the file's bytes. On the command line, the name would show to every user of the machine. */
typedef struct {
    size_t limit;
    char name[128];
} trailer;

volute_status transcribe_standard_input(void)
{
    SCOPED_BY(blob_close) blob input = {0};
    SCOPED_BY(bundle_close) bundle *b = NULL;
    trailer end;
    alarm(READER_SECONDS);
    TRY(blob_open(&input, "/dev/stdin"));
    if (input.size < sizeof end)
        return fail(VOLUTE_ERROR_INPUT, "this is only for volute serve");
    memcpy(&end, input.bytes + input.size - sizeof end, sizeof end);
    end.name[sizeof end.name - 1] = '\0';
    TRY(bundle_create(&b, end.name, NULL));
    b->file = (blob){.bytes = input.bytes, .size = input.size - sizeof end};
    b->limit = end.limit;
    transcript_write(stdout, b, bundle_read(b, NULL));
    return VOLUTE_OK;
}

static int run_reader(char *const *command, int input, int output, int *status)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    int error = posix_spawnp(&child, command[0], &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    while (!error && waitpid(child, status, 0) < 0 && errno == EINTR) {
    }
    return error;
}

volute_status bundle_read_isolated(bundle *b, const service_config *config)
{
    SCOPED_BY(memory_file_close) memory_file input = {0};
    SCOPED_BY(memory_file_close) memory_file output = {0};
    trailer end = {b->limit, ""};
    APPEND(end.name, "%s", b->source);
    TRY(memory_file_open(&input, b->file.bytes, b->file.size));
    TRY(memory_file_open(&output, NULL, 0));
    int status = 0, error = write(input.fd, &end, sizeof end) == sizeof end ? 0 : ENOMEM;
    error = error ? error : run_reader(config->reader_command, input.fd, output.fd, &status);
    if (error)
        return fail(VOLUTE_ERROR_SYSTEM, "cannot start a process to read %s: %s", b->source, strerror(error));
    if (status)
        return fail(VOLUTE_ERROR_INPUT, "%s is damaged: the library that reads its format crashed on it",
                    b->source);
    b->file = (blob){0};
    TRY(blob_open(&b->file, output.path));
    return transcript_read(b);
}
