/* Counts what goes through an engine's queue, and times it by events if the context asks for that. */
#include "backend/opencl/opencl.h"

cl_event *profile_note(opencl_engine *e, int entry, size_t bytes)
{
    e->profile[entry].calls++;
    e->profile[entry].bytes += bytes;
    if (!e->device->base.profiles || entry == PROFILE_ALLOCATE)
        return NULL;
    if (e->pending_count == COUNT_OF(e->pending))
        profile_collect(e);
    e->pending[e->pending_count] = (pending_event){NULL, entry};
    return &e->pending[e->pending_count++].event;
}

void profile_collect(opencl_engine *e)
{
    if (e->pending_count)
        cl.clFinish(e->queue);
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

const volute_profile_entry *opencl_profile(engine *base, size_t index)
{
    static const char *const others[] = {"clfft", "fill", "copy", "read", "write", "allocate"};
    opencl_engine *e = opencl_of(base);
    if (index >= PROFILE_COUNT)
        return NULL;
    profile_collect(e);
    e->profile[index].name = index < KERNEL_COUNT ? kernel_names[index] : others[index - KERNEL_COUNT];
    return &e->profile[index];
}
