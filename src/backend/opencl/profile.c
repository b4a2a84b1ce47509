/* Counts what goes through an engine's queue, and times it by events if the context asks for that. */
#include "backend/opencl/opencl.h"

#define KERNEL_NAME(name) #name,
const char *const kernel_names[KERNEL_COUNT] = {KERNELS(KERNEL_NAME)};

static void add_bytes(volute_profile_entry *to, int entry, size_t bytes)
{
    to->bytes += entry > PROFILE_CLFFT ? bytes : 0;
    to->traffic_bytes += entry == PROFILE_COPY ? 2 * bytes : entry < PROFILE_READ ? bytes : 0;
}

cl_event *profile_note(opencl_engine *e, int entry, size_t bytes)
{
    e->profile[entry].calls++;
    e->device->calls[entry]++;
    e->device->bytes[entry] += bytes;
    add_bytes(&e->profile[entry], entry, bytes);
    if (!e->device->base.profiles || entry == PROFILE_ALLOCATE)
        return NULL;
    if (e->pending_count == COUNT_OF(e->pending))
        profile_collect(e);
    e->pending[e->pending_count] = (pending_event){NULL, entry};
    return &e->pending[e->pending_count++].event;
}

void profile_note_imbalance(opencl_engine *e, int entry, double imbalance)
{
    e->profile[entry].imbalance = imbalance;
}

static _Thread_local double wait_began;

void profile_begin_wait(void)
{
    wait_began = thread_cpu_seconds();
}

cl_int profile_end_wait(opencl_engine *e, cl_int code)
{
    e->device->base.waits++;
    e->device->base.wait_cpu_nanoseconds += (size_t)(1e9 * (thread_cpu_seconds() - wait_began));
    return code;
}

void profile_collect(opencl_engine *e)
{
    if (e->pending_count)
        WAITING(e, cl.clFinish(e->queue));
    for (const pending_event *p = e->pending; p < e->pending + e->pending_count; p++) {
        cl_ulong start = 0, end = 0;
        if (!p->event)
            continue;
        if (cl.clGetEventProfilingInfo(p->event, CL_PROFILING_COMMAND_START, sizeof start, &start, NULL) ==
                CL_SUCCESS &&
            cl.clGetEventProfilingInfo(p->event, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL) ==
                CL_SUCCESS)
            e->profile[p->entry].seconds += 1e-9 * (double)(end - start);
        cl.clReleaseEvent(p->event);
    }
    e->pending_count = 0;
}

static const char *name_of(size_t index)
{
    static const char *const others[] = {"clfft", "fill", "copy", "read", "write", "allocate"};
    return index < KERNEL_COUNT ? kernel_names[index] : others[index - KERNEL_COUNT];
}

const volute_profile_entry *opencl_profile(engine *base, size_t index)
{
    opencl_engine *e = opencl_of(base);
    if (index >= PROFILE_COUNT)
        return NULL;
    profile_collect(e);
    e->profile[index].name = name_of(index);
    return &e->profile[index];
}

const volute_profile_entry *opencl_device_profile(device *dev, size_t index)
{
    static _Thread_local volute_profile_entry entry;
    const opencl_device *own = (const opencl_device *)dev;
    if (index >= PROFILE_COUNT)
        return NULL;
    entry = (volute_profile_entry){.name = name_of(index), .calls = own->calls[index]};
    add_bytes(&entry, (int)index, own->bytes[index]);
    return &entry;
}
