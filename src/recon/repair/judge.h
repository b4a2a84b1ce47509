/* The one judge of all repairs. A lower misfit at the centre of k-space proves nothing: real arms differ
 * there by a few percent, and a false delay or a larger grid soaks that up while it ruins the image. So the
 * judge compares two brief solves of the whole image under the same penalties, one with the repair and one
 * without. */
#ifndef RECON_REPAIR_JUDGE_H
#define RECON_REPAIR_JUDGE_H

#include "core/memory.h"
#include "core/space.h"

/* Ten iterations tell as much as forty. */
enum { TRIAL_ITERATIONS = 10 };

/* This is the outcome of one brief solve. */
typedef struct {
    double criterion; /* J, the data term plus the penalties */
    cfloat *image;    /* owned; within the view, and in the same unit in all trials */
    size_t size[3];
} trial;

static inline void trial_free(trial *t)
{
    release(&t->image);
}

typedef enum {
    IMMATERIAL, /* the repair hardly changes the image */
    REFUTED,    /* the image is worse with it */
    UNPROVEN,   /* the image is different, and not clearly better */
    PROVEN
} verdict;

/* A blurred image fits its samples as well as a sharp one, so a true field hardly lowers J. The user has
 * asked for the field, and the echoes or the image's focus speak for it. So it holds unless the image is
 * worse with it. */
bool bears_field(const trial *without, const trial *with);

/* `explains_all` says that the repair leaves nothing but noise at the centre of k-space with just a few
 * unknowns. A larger grid has enough of them to explain anything. */
verdict judge(const trial *without, const trial *with, bool explains_all, bool is_asked_for);

#endif
