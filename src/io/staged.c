#include "io/staged.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/numbers.h"
#include "core/platform/platform.h"
#include "core/text.h"

static _Atomic(const char *) pending[128];

static void exchange_pending(const char *from, const char *to)
{
    for (size_t i = 0; i < COUNT_OF(pending); i++) {
        const char *expected = from;
        if (atomic_compare_exchange_strong(&pending[i], &expected, to))
            return;
    }
}

void staged_abandon_all(void)
{
    for (size_t i = 0; i < COUNT_OF(pending); i++) {
        const char *path = atomic_exchange(&pending[i], NULL);
        if (path)
            unlink(path);
    }
}

volute_status staged_failure(const staged_file *file)
{
    return fail(VOLUTE_ERROR_SYSTEM, "cannot write %s: %s", file->name,
                errno == ENOENT ? "its folder does not exist" : strerror(errno ? errno : EIO));
}

static volute_status open_temporary(staged_file *file, const struct stat *earlier)
{
    static atomic_uint counter;
    const char *slash = strrchr(file->target, '/');
    TRY(ALLOCATE(file->temporary, PATH_MAX));
    append(file->temporary, PATH_MAX, "%.*s.volute-%ld-%lx-%u.tmp",
           slash ? (int)(slash - file->target) + 1 : 0, file->target, (long)getpid(),
           (unsigned long)(now_seconds() * 1e6), atomic_fetch_add(&counter, 1));
    exchange_pending(NULL, file->temporary);
    file->stream = fopen(file->temporary, "w+bxe");
    if (file->stream && earlier)
        fchmod(fileno(file->stream), earlier->st_mode & 0777);
    return file->stream ? VOLUTE_OK : staged_failure(file);
}

volute_status staged_open(staged_file *file, const char *path)
{
    char resolved[PATH_MAX];
    struct stat about;
    *file = (staged_file){0};
    TRY(replace_copy(&file->name, path, strlen(path) + 1, 1));
    bool exists = stat(path, &about) == 0;
    if (exists && !S_ISREG(about.st_mode)) {
        file->stream = fopen(path, "wbe");
        return file->stream ? VOLUTE_OK : staged_failure(file);
    }
    if (exists ? access(path, W_OK) != 0 : errno != ENOENT)
        return staged_failure(file);
    const char *target = exists && realpath(path, resolved) ? resolved : path;
    TRY(replace_copy(&file->target, target, strlen(target) + 1, 1));
    return open_temporary(file, exists ? &about : NULL);
}

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool stat_folder(const char *path, struct stat *about)
{
    char folder[PATH_MAX] = "";
    APPEND(folder, "%.*s.", (int)(last_part(path) - path), path);
    return stat(folder, about) == 0;
}

bool staged_same_target(const staged_file *a, const staged_file *b)
{
    struct stat first, second;
    return a->target && b->target && strcmp(last_part(a->target), last_part(b->target)) == 0 &&
           stat_folder(a->target, &first) && stat_folder(b->target, &second) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

FILE *staged_scratch(const staged_file *file)
{
    char path[PATH_MAX] = "";
    APPEND(path, "%s.XXXXXX", file->temporary ? file->temporary : "");
    int fd = file->temporary ? mkostemp(path, O_CLOEXEC) : platform_scratch_file(NULL);
    if (fd >= 0 && file->temporary)
        unlink(path);
    FILE *stream = fd >= 0 ? fdopen(fd, "w+b") : NULL;
    if (fd >= 0 && !stream)
        close(fd);
    return stream;
}

volute_status staged_write(staged_file *file, const void *bytes, size_t size)
{
    return fwrite(bytes, 1, size, file->stream) == size ? VOLUTE_OK : staged_failure(file);
}

volute_status staged_finish(staged_file *file)
{
    if (!file->stream)
        return VOLUTE_OK;
    bool failed = ferror(file->stream);
    failed = fclose(file->stream) != 0 || failed;
    file->stream = NULL;
    return failed ? staged_failure(file) : VOLUTE_OK;
}

static void forget_temporary(staged_file *file)
{
    exchange_pending(file->temporary, NULL);
    release(&file->temporary);
}

volute_status staged_publish(staged_file *file)
{
    TRY(staged_finish(file));
    if (!file->temporary)
        return VOLUTE_OK;
    if (rename(file->temporary, file->target) != 0)
        return staged_failure(file);
    forget_temporary(file);
    return VOLUTE_OK;
}

void staged_discard(staged_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->temporary) {
        unlink(file->temporary);
        forget_temporary(file);
    }
    free(file->target);
    free(file->name);
    *file = (staged_file){0};
}
