#include "backend/opencl/api.h"

#include <string.h>

#include "core/numbers.h"

DEFINE_LIBRARY(cl, OPENCL_SYMBOLS, OPENCL_SONAME);

/* Each list names the codes from its first on, as far as OpenCL 3.0, its ICD loader and clFFT 2.12 have any.
 */
static const struct {
    int first, step;
    const char *prefix, *names;
} lists[] = {
    {-1, -1, "CL_",
     "DEVICE_NOT_FOUND DEVICE_NOT_AVAILABLE COMPILER_NOT_AVAILABLE MEM_OBJECT_ALLOCATION_FAILURE "
     "OUT_OF_RESOURCES "
     "OUT_OF_HOST_MEMORY PROFILING_INFO_NOT_AVAILABLE MEM_COPY_OVERLAP IMAGE_FORMAT_MISMATCH "
     "IMAGE_FORMAT_NOT_SUPPORTED "
     "BUILD_PROGRAM_FAILURE MAP_FAILURE MISALIGNED_SUB_BUFFER_OFFSET "
     "EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST "
     "COMPILE_PROGRAM_FAILURE LINKER_NOT_AVAILABLE LINK_PROGRAM_FAILURE DEVICE_PARTITION_FAILED "
     "KERNEL_ARG_INFO_NOT_AVAILABLE "},
    {-30, -1, "CL_INVALID_",
     "VALUE DEVICE_TYPE PLATFORM DEVICE CONTEXT QUEUE_PROPERTIES COMMAND_QUEUE HOST_PTR MEM_OBJECT "
     "IMAGE_FORMAT_DESCRIPTOR IMAGE_SIZE SAMPLER BINARY BUILD_OPTIONS PROGRAM PROGRAM_EXECUTABLE KERNEL_NAME "
     "KERNEL_DEFINITION KERNEL ARG_INDEX ARG_VALUE ARG_SIZE KERNEL_ARGS WORK_DIMENSION WORK_GROUP_SIZE "
     "WORK_ITEM_SIZE "
     "GLOBAL_OFFSET EVENT_WAIT_LIST EVENT OPERATION GL_OBJECT BUFFER_SIZE MIP_LEVEL GLOBAL_WORK_SIZE "
     "PROPERTY "
     "IMAGE_DESCRIPTOR COMPILER_OPTIONS LINKER_OPTIONS DEVICE_PARTITION_COUNT PIPE_SIZE DEVICE_QUEUE "
     "SPEC_ID "},
    {-72, -1, "CL_", "MAX_SIZE_RESTRICTION_EXCEEDED "},
    {-1001, -1, "CL_", "PLATFORM_NOT_FOUND_KHR "},
    {4096, 1, "CLFFT_",
     "BUGCHECK NOTIMPLEMENTED TRANSPOSED_NOTIMPLEMENTED FILE_NOT_FOUND FILE_CREATE_FAILURE VERSION_MISMATCH "
     "INVALID_PLAN DEVICE_NO_DOUBLE DEVICE_MISMATCH "},
};

failure_cause cl_cause(cl_int code)
{
    if (code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_HOST_MEMORY)
        return CAUSE_MEMORY;
    return code == CL_OUT_OF_RESOURCES ? CAUSE_RESOURCES : CAUSE_OTHER;
}

volute_status cl_check(cl_int code, const char *action)
{
    if (code == CL_SUCCESS)
        return VOLUTE_OK;
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        int own = lists[i].first;
        for (const char *name = lists[i].names; *name; name = strchr(name, ' ') + 1, own += lists[i].step)
            if (own == code)
                return fail_device(cl_cause(code), "OpenCL failed to %s: %s%.*s (%d)", action,
                                   lists[i].prefix, (int)strcspn(name, " "), name, code);
    }
    return fail(VOLUTE_ERROR_DEVICE, "OpenCL failed to %s, with a code of the driver's own (%d)", action,
                code);
}
