#include "backend/opencl/cache.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/hash.h"
#include "core/memory.h"
#include "core/text.h"

#define SEAL ".seal"

extern const unsigned char kernel_source[];

void cache_path(char path[PATH_MAX], const char *name)
{
    static const char *const roots[][2] = {
        {"VOLUTE_CACHE_DIR", ""}, {"XDG_CACHE_HOME", "/volute"}, {"HOME", "/.cache/volute"}};
    path[0] = '\0';
    for (size_t i = 0; i < 3 && !path[0]; i++) {
        const char *root = getenv(roots[i][0]);
        if (root && root[0])
            append(path, PATH_MAX, "%s%s/%s/", root, roots[i][1], name);
    }
}

bool cache_create(char path[PATH_MAX])
{
    for (char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    if (access(path, W_OK) != 0)
        path[0] = '\0';
    return path[0] != '\0';
}

void cache_folder_of(char path[PATH_MAX], const char *kind, const device *dev, const char *detail)
{
    char name[64] = "";
    const char *keys[] = {(const char *)kernel_source, detail, dev->name, dev->driver};
    uint64_t key = HASH_SEED;
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        key = hash_bytes(key, keys[i], strlen(keys[i]) + 1);
    APPEND(name, "%s/%016" PRIx64, kind, key);
    cache_path(path, name);
    cache_create(path);
}

static const char *joined(char path[PATH_MAX], const char *folder, const char *name, const char *ending)
{
    path[0] = '\0';
    if (folder[0])
        append(path, PATH_MAX, "%s/%s%s", folder, name, ending);
    return path;
}

static void *read_whole(const char *path, size_t *size)
{
    struct stat about;
    FILE *file = stat(path, &about) == 0 && S_ISREG(about.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file)
        return NULL;
    *size = (size_t)about.st_size;
    void *bytes = allocate(*size, 1);
    if (bytes && fread(bytes, 1, *size, file) != *size)
        release(&bytes);
    fclose(file);
    return bytes;
}

static void write_whole(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wbe");
    if (!file)
        return;
    bool whole = fwrite(bytes, 1, size, file) == size;
    if (fclose(file) != 0 || !whole)
        unlink(path);
}

void *cache_read(const char *folder, const char *name, size_t *size)
{
    char path[PATH_MAX];
    return read_whole(joined(path, folder, name, ""), size);
}

void cache_write(const char *folder, const char *name, const void *bytes, size_t size)
{
    char path[PATH_MAX];
    unlink(joined(path, folder, name, SEAL));
    write_whole(joined(path, folder, name, ""), bytes, size);
}

static uint64_t checksum(const char *path)
{
    size_t size = 0;
    SCOPED void *bytes = read_whole(path, &size);
    return bytes ? hash_bytes(HASH_SEED, bytes, size) : 0;
}

typedef enum { WIPE, VERIFY, SEAL_NEW } chore;

static void tend(const char *path, const char *seal_path, chore task)
{
    size_t size = 0;
    SCOPED uint64_t *seal = read_whole(seal_path, &size);
    if (task == SEAL_NEW) {
        uint64_t sum = seal ? 0 : checksum(path);
        if (sum)
            write_whole(seal_path, &sum, sizeof sum);
    } else if (task == WIPE || !seal || size != sizeof *seal || *seal != checksum(path)) {
        unlink(path);
        unlink(seal_path);
    }
}

static void tend_folder(const char *folder, chore task)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (struct dirent *entry; (entry = readdir(listing));) {
        char path[PATH_MAX], seal_path[PATH_MAX];
        struct stat about;
        if (entry->d_name[0] == '.' || ends_with(entry->d_name, SEAL) ||
            lstat(joined(path, folder, entry->d_name, ""), &about) != 0)
            continue;
        if (S_ISDIR(about.st_mode))
            tend_folder(path, task);
        else
            tend(path, joined(seal_path, folder, entry->d_name, SEAL), task);
    }
    closedir(listing);
}

int cache_enter(const char *folder, bool wipe)
{
    int lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock >= 0) {
        flock(lock, LOCK_EX);
        tend_folder(folder, wipe ? WIPE : VERIFY);
    }
    return lock;
}

void cache_leave(const char *folder, int lock)
{
    if (lock < 0)
        return;
    tend_folder(folder, SEAL_NEW);
    close(lock);
}

bool cache_recall_timing(const device *dev, timing_record *record)
{
    char folder[PATH_MAX];
    size_t size = 0;
    cache_folder_of(folder, "timings", dev, "");
    int lock = cache_enter(folder, false);
    SCOPED void *bytes = cache_read(folder, record->name, &size);
    cache_leave(folder, lock);
    if (!bytes || size != sizeof record->seconds)
        return false;
    for (size_t i = 0; i < COUNT_OF(record->seconds); i++)
        if (!isfinite(((const double *)bytes)[i]))
            return false;
    memcpy(record->seconds, bytes, size);
    return true;
}

void cache_keep_timing(const device *dev, const timing_record *record)
{
    char folder[PATH_MAX];
    cache_folder_of(folder, "timings", dev, "");
    int lock = cache_enter(folder, false);
    cache_write(folder, record->name, record->seconds, sizeof record->seconds);
    cache_leave(folder, lock);
}

/* A pass is an empty file, which cannot be damaged and so needs neither a seal nor a lock. */
static const char *path_of_pass(char path[PATH_MAX], const device *dev, const char *test)
{
    char folder[PATH_MAX];
    cache_folder_of(folder, "passed", dev, VOLUTE_VERSION);
    return joined(path, folder, test, "");
}

bool cache_has_pass(const device *dev, const char *test)
{
    char path[PATH_MAX];
    return !dev->retests && access(path_of_pass(path, dev, test), F_OK) == 0;
}

void cache_keep_outcome(const device *dev, const char *test, volute_status outcome)
{
    char path[PATH_MAX];
    if (outcome == VOLUTE_OK)
        write_whole(path_of_pass(path, dev, test), "", 0);
    else
        unlink(path_of_pass(path, dev, test));
}
