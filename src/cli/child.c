#include "cli/child.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/numbers.h"
#include "core/platform/platform.h"

volute_status child_run(volute_status (*task)(void *data), void *data, size_t bytes, unsigned seconds)
{
    failure *outcome =
        mmap(NULL, sizeof *outcome + bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (outcome == MAP_FAILED)
        return fail(VOLUTE_ERROR_MEMORY, "out of memory");
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        const int numbers[] = {SIGINT, SIGTERM, SIGSEGV, SIGABRT, SIGFPE, SIGBUS};
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            signal(numbers[i], SIG_DFL);
        platform_end_with_parent();
        alarm(seconds);
        failure_keep(outcome, task(data));
        memcpy(outcome + 1, data, bytes);
        fflush(stdout);
        _exit(0);
    }
    int ending = 0;
    volute_status status = VOLUTE_OK;
    if (child < 0 || waitpid(child, &ending, 0) < 0 || ending != 0) {
        const char *cause = !WIFSIGNALED(ending)          ? ""
                            : WTERMSIG(ending) == SIGALRM ? "it hung"
                                                          : strsignal(WTERMSIG(ending));
        status = fail(VOLUTE_ERROR_SYSTEM, "its process failed%s%s", *cause ? ": " : "", cause);
    } else {
        memcpy(data, outcome + 1, bytes);
        status = failure_raise(outcome);
    }
    munmap(outcome, sizeof *outcome + bytes);
    return status;
}
