#include "cli/console.h"

#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/numbers.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/staged.h"

static bool quiet, on_terminal;
static double next_drawing;
static atomic_bool progress_shown, finishing;

static void put(const char *text)
{
    ssize_t written = write(STDERR_FILENO, text, strlen(text));
    (void)written;
}

static void leave(int number)
{
    if (finishing && number != SIGBUS)
        return;
    staged_abandon_all();
    put(progress_shown ? "\r\033[K" : "");
    /* A mapped file that shrinks, or a network share that goes away, shows as SIGBUS. */
    put(number == SIGBUS ? "volute: an input file became unreadable during the run\n"
                         : "volute: interrupted\n");
    _exit(number == SIGBUS ? 1 : 128 + number);
}

/* HDF5 and matio can crash on a damaged file. A crash anywhere else takes its usual course. */
static void crash(int number)
{
    staged_abandon_all();
    if (!file_being_read()) {
        raise(number);
        return;
    }
    put("volute: ");
    put(file_being_read());
    put(" is damaged: the library that reads its format crashed on it\n");
    _exit(1);
}

static void catch_crashes(void)
{
    const int numbers[] = {SIGSEGV, SIGFPE, SIGABRT};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction action = {.sa_handler = crash, .sa_flags = (int)SA_RESETHAND}, earlier;
        if (sigaction(numbers[i], NULL, &earlier) == 0 &&
            earlier.sa_handler == SIG_DFL) /* not a sanitizer's */
            sigaction(numbers[i], &action, NULL);
    }
}

void console_start(bool be_quiet)
{
    quiet = be_quiet;
    on_terminal = isatty(STDERR_FILENO);
    next_drawing = now_seconds() + 0.3;
    struct sigaction action = {.sa_handler = leave, .sa_flags = SA_RESTART}, earlier;
    const int numbers[] = {SIGINT, SIGTERM, SIGBUS};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        sigaction(numbers[i], &action, NULL);
    if (sigaction(SIGHUP, NULL, &earlier) == 0 && earlier.sa_handler != SIG_IGN) /* nohup */
        sigaction(SIGHUP, &action, NULL);
    /* Past a file size limit, the write should fail and say so. */
    signal(SIGXFSZ, SIG_IGN);
    catch_crashes();
}

void commit_to_finishing(void)
{
    finishing = true;
}

void clear_progress(void)
{
    if (atomic_exchange(&progress_shown, false))
        fputs("\r\033[K", stderr);
}

static void say(const char *format, va_list arguments)
{
    char line[2 * MESSAGE_BYTES];
    vsnprintf(line, sizeof line, format, arguments);
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = ' ';
    clear_progress();
    fprintf(stderr, "volute: %s\n", line);
}

void note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!quiet)
        say(format, arguments);
    va_end(arguments);
}

void warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
}

void console_log(void *user, volute_log_level level, const char *message)
{
    (void)user;
    (level == VOLUTE_LOG_INFO ? note : warn)("%s", message);
}

void show_progress(double fraction, const char *format, ...)
{
    enum { WIDTH = 20 };
    if (quiet || !on_terminal || now_seconds() < next_drawing)
        return;
    next_drawing = now_seconds() + 0.1;
    char text[58];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    progress_shown = true;
    fprintf(stderr, "\r[%-*.*s] %s\033[K", WIDTH, (int)(clamp(fraction, 0, 1) * WIDTH),
            "####################", text);
}

bool show_iteration(void *user, const volute_progress *progress)
{
    (void)user;
    char left[32] = "";
    double seconds = progress->seconds_left;
    if (seconds >= 2)
        APPEND(left, ", about %.0f %s left", seconds < 100 ? seconds : seconds / 60,
               seconds < 100 ? "s" : "min");
    show_progress(isnan(seconds) ? (double)progress->iteration / progress->limit
                                 : progress->iteration / progress->expected,
                  "%s: iteration %d of at most %d%s", progress->stage, progress->iteration, progress->limit,
                  left);
    return true;
}
