#include "core/maths/fft.h"

#include <fftw3.h>
#include <pthread.h>

#include "core/memory.h"

struct fft_line {
    size_t length;
    int sign;
    fftwf_plan plan;
    fft_line *next;
};

static fft_line *known_lines;

static volute_status find_or_plan(const fft_line **found, size_t length, int sign)
{
    for (*found = known_lines; *found; *found = (*found)->next)
        if ((*found)->length == length && (*found)->sign == sign)
            return VOLUTE_OK;
    SCOPED fftwf_complex *buffer = NULL;
    fft_line *line = NULL;
    TRY(ALLOCATE(buffer, 2 * fft_pitch(length)));
    TRY(ALLOCATE(line, 1));
    *line = (fft_line){length, sign, NULL, known_lines};
    line->plan = fftwf_plan_dft_1d((int)length, buffer, buffer + fft_pitch(length), sign, FFTW_ESTIMATE);
    if (!line->plan) {
        free(line);
        return fail(VOLUTE_ERROR_SYSTEM, "FFTW cannot plan a transform of %zu points", length);
    }
    *found = known_lines = line;
    return VOLUTE_OK;
}

volute_status fft_line_get(const fft_line **line, size_t length, int sign)
{
    /* Only FFTW's execute functions are thread-safe. */
    static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&planner);
    volute_status status = find_or_plan(line, length, sign);
    pthread_mutex_unlock(&planner);
    return status;
}

void fft_line_run(const fft_line *line, const cfloat *in, cfloat *out)
{
    fftwf_execute_dft(line->plan, (fftwf_complex *)in, (fftwf_complex *)out);
}

int fft_fast_size(int length)
{
    for (int size = (int)divide_up((size_t)MAX(length, 1), 8);; size++) {
        int rest = size;
        for (int factor = 2; factor <= 5; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return 8 * size;
    }
}
