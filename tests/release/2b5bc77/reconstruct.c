/* Scans a disc along a spiral, with fewer samples than pixels, and reconstructs it. */
#include <math.h>
#include <stdio.h>
#include <volute/volute.h>

enum { N = 64, PIXELS = N * N, ARMS = 6, READOUT = 512, COUNT = ARMS * READOUT };
static float k[COUNT][2]; /* cycles per pixel */
static volute_complex disc[PIXELS], samples[COUNT], image[PIXELS];

int main(void)
{
    for (int i = 0; i < COUNT; i++) {
        int arm = i / READOUT;
        double t = (double)(i % READOUT) / READOUT, angle = 6.283185307 * (4 * t + (double)arm / ARMS);
        k[i][0] = (float)(0.5 * t * cos(angle));
        k[i][1] = (float)(0.5 * t * sin(angle));
    }
    for (int y = 0; y < N; y++)
        for (int x = 0; x < N; x++)
            disc[y * N + x].re = hypot(x - 36, y - 28) < 18 ? 1 : 0;

    volute_context *context = NULL;
    volute_plan *plan = NULL;
    bool failed = volute_context_create(&context, NULL, NULL, NULL) ||
                  volute_plan_create(&plan, context, 2, (size_t[]){N, N}, &k[0][0], COUNT, NULL) ||
                  volute_plan_forward(plan, disc, samples) || volute_plan_load(plan, samples, 1) ||
                  volute_plan_solve(plan, NULL, NULL, image);
    if (failed)
        fprintf(stderr, "%s\n", volute_last_error());
    volute_plan_destroy(plan);
    volute_context_destroy(context);

    double error = 0;
    for (int i = 0; i < PIXELS; i++)
        error += pow(image[i].re - disc[i].re, 2) + pow(image[i].im, 2);
    error = sqrt(error / PIXELS);
    printf("volute %s: RMS error %.4f\n", volute_version(), error);
    return !failed && error < 0.05 ? 0 : 1;
}
