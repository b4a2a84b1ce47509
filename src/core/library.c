#include "core/library.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/text.h"

static const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Oclgrind and profilers rely on coming first, as they would at link time. Any other library in the process
 * may hold another version of the same names. */
static void *preloaded(const char *name)
{
    const char *list = getenv("LD_PRELOAD");
    void *address = list ? dlsym(RTLD_DEFAULT, name) : NULL;
    Dl_info about;
    return address && dladdr(address, &about) && *about.dli_fname && strstr(list, file_name(about.dli_fname))
               ? address
               : NULL;
}

/* `soname` has a folder if the library was found outside the system's. It may have moved since. */
static volute_status resolve(const char *soname, const char *names, char *slot)
{
    void *handle = dlopen(soname, RTLD_LAZY | RTLD_LOCAL);
    if (!handle)
        handle = dlopen(file_name(soname), RTLD_LAZY | RTLD_LOCAL);
    if (!handle)
        return fail(VOLUTE_ERROR_SYSTEM, "cannot load %s", dlerror());
    for (; *names; slot += sizeof(void *)) {
        char name[128] = "";
        size_t length = strcspn(names, " ");
        APPEND(name, "%.*s", (int)length, names);
        names += length + 1;
        void *address = preloaded(name);
        if (!address)
            address = dlsym(handle, name);
        if (!address)
            return fail(VOLUTE_ERROR_SYSTEM, "%s has no symbol %s", soname, name);
        memcpy(slot, &address, sizeof address);
    }
    return VOLUTE_OK;
}

volute_status library_load(const char *soname, const char *package, const char *names, void *table,
                           bool *loaded)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    volute_status status = *loaded ? VOLUTE_OK : resolve(soname, names, table);
    *loaded = status == VOLUTE_OK;
    pthread_mutex_unlock(&lock);
    if (status != VOLUTE_OK && *package)
        set_error("%s; on Debian or Ubuntu, install the package %s", volute_last_error(), package);
    return status;
}
