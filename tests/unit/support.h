/* Seeded scans, and the method's definitions in double precision, which share no code with the library. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <complex.h>
#include <criterion/criterion.h>
#include <string.h>

#include <volute/volute.h>

#include "core/memory.h"
#include "core/random.h"
#include "core/text.h"
#include "recon/solver/driver.h"

#define OK(call) cr_assert_eq((call), VOLUTE_OK, "%s", volute_last_error())
#define AT_MOST(value, limit)                                                                                \
    do {                                                                                                     \
        double measured_ = (value);                                                                          \
        cr_assert(measured_ <= (limit), "%s is %g; the limit is %g", #value, measured_, (double)(limit));    \
    } while (0)
#define REFUSED(call, words)                                                                                 \
    do {                                                                                                     \
        cr_assert_neq((call), VOLUTE_OK);                                                                    \
        cr_assert(strstr(volute_last_error(), words), "%s", volute_last_error());                            \
    } while (0)

/* One test in the suite "cpu" and one in "opencl", with the parameter `where`. */
#define ON_BOTH(name)                                                                                        \
    static void name(const char *where);                                                                     \
    Test(cpu, name)                                                                                          \
    {                                                                                                        \
        name("cpu");                                                                                         \
    }                                                                                                        \
    Test(opencl, name)                                                                                       \
    {                                                                                                        \
        name("opencl");                                                                                      \
    }                                                                                                        \
    static void name(const char *where)

/* Zeroed, and freed when the test ends. */
void *scratch(size_t count, size_t size);
cfloat *random_values(uint64_t *seed, size_t count);

/* Zeroed, and released when the test ends. */
shared_array scratch_array(size_t count, size_t size);
shared_array array_of(const void *values, size_t count, size_t size);

/* From "name=value name=value". Freed when the test ends. */
volute_options *options_from(const char *format, ...) PRINTF_LIKE(1);

typedef struct {
    size_t nx, ny, count;
    float *k;
    cfloat *image, *samples;
} test_scan;

/* A random size and trajectory, with points on the edge of k-space, a blocky image, and its noisy samples.
 * For OpenCL the sizes all pad to one FFT size, since each new one takes seconds to compile. */
test_scan random_scan(uint64_t seed, const char *where);
test_scan scan_of_size(uint64_t seed, size_t nx, size_t ny, size_t count);

/* Destroyed when the test ends. */
volute_context *context_for(const char *where);
volute_plan *plan_for(const test_scan *p, volute_context *context, const volute_options *options);
driver *driver_for(const char *where);

/* Loads the scan's samples, and solves from zero. */
cfloat *solved(const test_scan *p, volute_plan *plan, const volute_options *options);

cfloat *direct_forward(const test_scan *p, const cfloat *image);
cfloat *direct_adjoint(const test_scan *p, const cfloat *samples);

typedef struct {
    double lambda1, alpha1, lambda0, alpha0;
} test_penalties;

double direct_penalty(size_t nx, size_t ny, size_t planes, const cfloat *image, test_penalties h);
double direct_criterion(const test_scan *p, const cfloat *image, test_penalties h);

double distance(const cfloat *values, const cfloat *expected, size_t count);
double complex inner(const cfloat *a, const cfloat *b, size_t count);

#endif
