#include "core/derived.h"

#include <stdatomic.h>
#include <string.h>

#include "core/hash.h"

stamp stamp_new(void)
{
    static _Atomic stamp latest;
    return ++latest;
}

stamp stamp_of(double setting)
{
    stamp bits = UINT64_MAX;
    if (!isnan(setting))
        memcpy(&bits, &setting, sizeof bits);
    return bits;
}

bool derived_is_stale(derived *d, const stamp sources[MAX_SOURCES])
{
    if (d->version && memcmp(d->sources, sources, sizeof d->sources) == 0)
        return false;
    memcpy(d->sources, sources, sizeof d->sources);
    d->version = 0;
    return true;
}

stamp stamp_of_all(const stamp *parts, size_t count)
{
    return hash_bytes(HASH_SEED, parts, count * sizeof *parts);
}
