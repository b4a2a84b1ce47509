#include "core/derived.h"

#include <stdatomic.h>

stamp stamp_new(void)
{
    static _Atomic stamp latest;
    return ++latest;
}

bool derived_is_stale(derived *d, stamp key)
{
    if (d->version && d->key == key)
        return false;
    *d = (derived){0, key};
    return true;
}
