/* Status codes, limits and the number type. The library never prints and never exits. */
#ifndef VOLUTE_BASE_H
#define VOLUTE_BASE_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
#define VOLUTE_API extern "C" __attribute__((visibility("default")))
#else
#define VOLUTE_API __attribute__((visibility("default")))
#endif

#define VOLUTE_MAX_SIZE 8192         /* pixels along one axis */
#define VOLUTE_MAX_DEPTH 1000        /* planes of a volume */
#define VOLUTE_MAX_SAMPLES (1 << 26) /* for one coil and one frame */
#define VOLUTE_MAX_COILS 256
#define VOLUTE_MAX_FRAMES 1000000
#define VOLUTE_MAX_SEGMENTS 64 /* of time, for off-resonance and decay */

typedef enum {
    VOLUTE_OK = 0,
    VOLUTE_ERROR_OPTION = 1,    /* an unknown option, or a value that it does not take */
    VOLUTE_ERROR_INPUT = 2,     /* data that cannot be used */
    VOLUTE_ERROR_AMBIGUOUS = 3, /* data that could mean two things: see volute_last_question() */
    VOLUTE_ERROR_LIMIT = 4,
    VOLUTE_ERROR_MEMORY = 5,
    VOLUTE_ERROR_DEVICE = 6,
    VOLUTE_ERROR_SYSTEM = 7, /* a file, a thread or a library */
    VOLUTE_CANCELLED = 8
} volute_status;

/* A complex number is laid out like C's float complex, C++'s std::complex<float> and NumPy's complex64. */
typedef struct {
    float re, im;
} volute_complex;

/* Returns "MAJOR.MINOR.PATCH". */
VOLUTE_API const char *volute_version(void);

/* Returns one line on this thread's latest failure. It is valid until the thread's next call into the
 * library. */
VOLUTE_API const char *volute_last_error(void);

typedef struct {
    const char *option;  /* the option that settles it */
    const char *choices; /* likely answers, separated by '|'; may be empty */
} volute_question;

/* Returns what to ask the user after VOLUTE_ERROR_AMBIGUOUS, and else NULL. It is valid as long as
 * volute_last_error(). */
VOLUTE_API const volute_question *volute_last_question(void);

#endif
