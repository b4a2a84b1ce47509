/* Stands in for the OpenCL back end in a build without it. */
#include "backend/backend.h"

static volute_status absent(void)
{
    return fail(VOLUTE_ERROR_DEVICE, "this volute was built without OpenCL");
}

volute_status opencl_open(device **opened, int index, int fft)
{
    (void)index;
    (void)fft;
    *opened = NULL;
    return absent();
}

volute_status opencl_rank(int order[MAX_DEVICES], size_t *count, bool also_others)
{
    (void)also_others;
    order[0] = 0;
    *count = 0;
    return absent();
}

volute_status opencl_list(volute_device_fn *visit, void *user)
{
    (void)visit;
    (void)user;
    return absent();
}
