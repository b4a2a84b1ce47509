/* OpenCL 1.2, through an ICD loader that is itself loaded on first use. */
#ifndef BACKEND_OPENCL_API_H
#define BACKEND_OPENCL_API_H

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>

#include "core/library.h"

/* clang-format off */
#define OPENCL_SYMBOLS(X) \
    X(clBuildProgram) X(clCreateBuffer) X(clCreateCommandQueue) X(clCreateContext) X(clCreateKernel) \
    X(clCreateProgramWithBinary) X(clCreateProgramWithSource) X(clEnqueueFillBuffer) X(clEnqueueNDRangeKernel) \
    X(clEnqueueReadBuffer) X(clEnqueueWriteBuffer) X(clFinish) X(clFlush) X(clGetDeviceIDs) X(clGetDeviceInfo) \
    X(clGetKernelWorkGroupInfo) X(clGetPlatformIDs) X(clGetPlatformInfo) X(clGetProgramBuildInfo) \
    X(clGetProgramInfo) X(clReleaseCommandQueue) X(clReleaseContext) X(clReleaseKernel) X(clReleaseMemObject) \
    X(clReleaseProgram) X(clGetEventProfilingInfo) X(clReleaseEvent) X(clSetKernelArg) X(clEnqueueCopyBuffer)
/* clang-format on */

DECLARE_LIBRARY(cl, OPENCL_SYMBOLS);

failure_cause cl_cause(cl_int code);

/* VOLUTE_OK for CL_SUCCESS; else an error that names `action` and the code. */
volute_status cl_check(cl_int code, const char *action);

#endif
