#include "recon/repair/judge.h"

#include "recon/fitted.h"

/* Returns the sum of the sizes of the differences between neighbours, plus half that of the pixels. */
static double roughness_of(const trial *t)
{
    double sum = 0;
    for (size_t axis = 0, step = 1; axis < 3; step *= t->size[axis++])
        for (size_t line = 0; line < voxels_in(t->size); line += step * t->size[axis])
            for (size_t i = line; i + step < line + step * t->size[axis]; i++)
                sum += cmagnitude(cadd(t->image[i + step], cscale(t->image[i], -1)));
    for (size_t i = 0; i < voxels_in(t->size); i++)
        sum += cmagnitude(t->image[i]) / 2;
    return sum;
}

/* Returns the distance between the two magnitude images, relative to the first. */
static double change_between(const trial *from, const trial *to)
{
    double squares = 0, power = total_power(from->image, voxels_in(from->size));
    for (size_t i = 0; i < voxels_in(from->size); i++)
        squares += pow(cmagnitude(to->image[i]) - cmagnitude(from->image[i]), 2);
    return power > 0 ? sqrt(squares / power) : 0;
}

verdict judge(const trial *without, const trial *with, bool explains_all, bool is_asked_for)
{
    double change = change_between(without, with), before = roughness_of(without), after = roughness_of(with);
    double allowed = fmax(MOST_CRITERION - change, MOST_CRITERION_OF_A_LARGE_CHANGE);
    allowed = after < CLEARLY_SMOOTHER * before ? fmax(allowed, MOST_CRITERION_IF_SMOOTHER) : allowed;
    allowed =
        explains_all && after < SOMEWHAT_SMOOTHER * before ? MOST_CRITERION_IF_ALL_IS_EXPLAINED : allowed;
    allowed = is_asked_for && after < SOMEWHAT_SMOOTHER * before ? MOST_CRITERION_IF_ASKED : allowed;
    if (with->criterion < allowed * without->criterion && after < MOST_ROUGHNESS * before)
        return PROVEN;
    return after > CLEARLY_ROUGHER * before ? REFUTED : change < LEAST_CHANGE ? IMMATERIAL : UNPROVEN;
}

bool bears_field(const trial *without, const trial *with)
{
    double roughness = roughness_of(with) / roughness_of(without);
    return roughness < SHARPER_WITH_A_FIELD ||
           (roughness < MOST_ROUGHNESS_WITH_A_FIELD &&
            roughness * with->criterion < MOST_PRODUCT_WITH_A_FIELD * without->criterion);
}
