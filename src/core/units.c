#include "core/units.h"

#include "core/numbers.h"

#define LEAST_RADIANS 2.6

const char *units_name(int units)
{
    return (const char *[]){"auto", "normalized", "radians", "matrix", "1/m", "1/cm", "1/mm", "rad/m"}[units];
}

const char *units_phrase(int units)
{
    return (const char *[]){"",
                            "cycles per pixel",
                            "radians per pixel",
                            "cycles per field of view",
                            "cycles per metre",
                            "cycles per centimetre",
                            "cycles per millimetre",
                            "radians per metre"}[units];
}

double units_factor(int units, double pixels, double fov_mm)
{
    double mm = fov_mm / pixels;
    return (double[]){
        INFINITY, 1, 1 / (2 * M_PI), 1 / pixels, mm / 1000, mm / 10, mm, mm / 1000 / (2 * M_PI)}[units];
}

int units_by_size(double largest)
{
    return largest <= 0.5 * UNITS_SLACK    ? UNITS_NORMALIZED
           : largest < LEAST_RADIANS       ? UNITS_AUTO
           : largest <= M_PI * UNITS_SLACK ? UNITS_RADIANS
                                           : UNITS_MATRIX;
}

int units_nearest_edge(double largest, double pixels, double fov_mm)
{
    int best = UNITS_AUTO;
    double nearest = 0;
    for (int units = UNITS_NORMALIZED; units < UNITS_COUNT; units++) {
        double reach = largest * units_factor(units, pixels, fov_mm);
        if (reach > nearest && reach <= 0.5 * UNITS_SLACK) {
            nearest = reach;
            best = units;
        }
    }
    return best;
}
