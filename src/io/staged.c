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

enum { PIECE_DIGITS = 12, PIECE_PATH_BYTES = PATH_MAX + PIECE_DIGITS + 1 };

/* A piece waits under its file's temporary name and an index. A signal handler may call this. */
static void name_waiting_piece(char path[PIECE_PATH_BYTES], const char *temporary, size_t index)
{
    size_t length = strlen(temporary);
    memcpy(path, temporary, length + 1);
    for (size_t place = PIECE_DIGITS; place-- > 0; index /= 10)
        path[length + place] = (char)('0' + index % 10);
    path[length + PIECE_DIGITS] = '\0';
}

/* The pieces that wait always have the indices from 0 on. */
static void unlink_with_pieces(const char *temporary)
{
    char path[PIECE_PATH_BYTES];
    size_t index = 0;
    unlink(temporary);
    do
        name_waiting_piece(path, temporary, index++);
    while (unlink(path) == 0);
}

void staged_abandon_all(void)
{
    for (size_t i = 0; i < COUNT_OF(pending); i++) {
        const char *path = atomic_exchange(&pending[i], NULL);
        if (path)
            unlink_with_pieces(path);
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

void staged_numbered_name(char *name, size_t size, const char *path, size_t number, size_t last)
{
    const char *ending = strrchr(path, '.');
    int digits = MAX(snprintf(NULL, 0, "%zu", last), 4);
    name[0] = '\0';
    append(name, size, "%.*s_%0*zu%s", (int)(ending - path), path, digits, number, ending);
}

/* Returns a stand-in that has only the piece's name, for messages. */
static staged_file name_piece(const staged_file *file, size_t index, char name[PIECE_PATH_BYTES])
{
    staged_numbered_name(name, PIECE_PATH_BYTES, file->name, file->first_number + index, file->last_number);
    return (staged_file){.name = name};
}

volute_status staged_split(staged_file *file, size_t first_number, size_t count)
{
    file->first_number = first_number;
    file->last_number = first_number + count - 1;
    for (size_t index = 0; index < count; index++) {
        char name[PIECE_PATH_BYTES];
        staged_file piece = name_piece(file, index, name);
        struct stat about;
        bool exists = lstat(name, &about) == 0;
        if (exists && !S_ISREG(about.st_mode))
            return fail(VOLUTE_ERROR_SYSTEM, "cannot write %s: it is there already, and is no plain file",
                        name);
        if (exists ? access(name, W_OK) != 0 : errno != ENOENT)
            return staged_failure(&piece);
    }
    return VOLUTE_OK;
}

volute_status staged_write_piece(staged_file *file, const void *bytes, size_t size)
{
    char name[PIECE_PATH_BYTES], waiting[PIECE_PATH_BYTES];
    staged_file piece = name_piece(file, file->pieces, name);
    struct stat earlier;
    name_waiting_piece(waiting, file->temporary, file->pieces++);
    piece.stream = fopen(waiting, "wbxe");
    if (!piece.stream)
        return staged_failure(&piece);
    if (stat(name, &earlier) == 0)
        fchmod(fileno(piece.stream), earlier.st_mode & 0777);
    fwrite(bytes, 1, size, piece.stream);
    return staged_finish(&piece);
}

static volute_status publish_pieces(staged_file *file)
{
    for (; file->pieces > 0; file->pieces--) {
        char name[PIECE_PATH_BYTES], waiting[PIECE_PATH_BYTES];
        staged_file piece = name_piece(file, file->pieces - 1, name);
        name_waiting_piece(waiting, file->temporary, file->pieces - 1);
        if (rename(waiting, name) != 0)
            return staged_failure(&piece);
    }
    unlink(file->temporary);
    return VOLUTE_OK;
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
    if (file->last_number)
        TRY(publish_pieces(file));
    else if (rename(file->temporary, file->target) != 0)
        return staged_failure(file);
    forget_temporary(file);
    return VOLUTE_OK;
}

void staged_discard(staged_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->temporary) {
        unlink_with_pieces(file->temporary);
        forget_temporary(file);
    }
    free(file->target);
    free(file->name);
    *file = (staged_file){0};
}
