#include "recon/solver/penalty_pass.h"

#include <string.h>

#include "backend/buffers.h"
#include "backend/sums.h"

static const huber_terms no_terms = {{0, 1}, {0, 1}, {0, 1}, {0, 1}, false};

void penalty_pass_aim(penalty_pass *pass, int i, const penalty_list *list, double excess)
{
    huber_terms *fused = &pass->fused[i];
    huber_term *slots[] = {NULL, &fused->edges, &fused->pixels, &fused->depth, &fused->time};
    *fused = no_terms;
    fused->closed = list->is_cyclic;
    pass->separate_count = 0;
    for (const penalty *p = list->at; p < list->at + list->count; p++) {
        huber_term *slot = slots[p->kind->fused];
        if (!slot) {
            struct separate_penalty *own = &pass->separate[pass->separate_count++];
            own->kind = p->kind;
            own->terms[i] = no_terms;
            slot = &own->terms[i].pixels;
        }
        /* Beyond these bounds a penalty is nil or quadratic anyway, and alpha squared would leave a float's
         * range. */
        *slot = (huber_term){(float)(p->lambda * pow(excess, p->kind->lambda_power)),
                             (float)(clamp(p->alpha, 1e-15, 1e15) * pow(excess, p->kind->alpha_power))};
    }
}

void penalty_pass_free(penalty_pass *pass, engine *e)
{
    for (int i = 0; i < MAX_PENALTIES; i++)
        spectra_free(e, &pass->separate[i].own);
    iterate_free(e, &pass->transformed);
}

static volute_status add_to_extra(penalty_pass *pass, engine *e, sum_id first, sum_id last)
{
    member_sums sums[MAX_PROBLEMS];
    TRY(read_problems(e, &pass->transformed, sums));
    for (int i = 0; i < pass->transformed.problems; i++)
        for (sum_id id = first; id <= last; id++)
            pass->extra[i].of[id] += sums[i].of[id];
    return VOLUTE_OK;
}

/* A separate penalty's gradient joins the data term's, so that the fused pass takes it into all its sums. The
 * transformed iterate keeps r at zero, and with no penalty its balance comes out as 1. */
volute_status penalty_pass_gradient(penalty_pass *pass, engine *e, const iterate *x)
{
    iterate with_others = *x, *y = &pass->transformed;
    memset(pass->extra, 0, sizeof pass->extra);
    if (pass->separate_count) {
        TRY(iterate_ensure(e, y, x->f.members, x->f.coils));
        e->ops->balance(e, y, &no_terms, &(float){1});
        y->problems = x->problems;
    }
    for (struct separate_penalty *p = pass->separate; p < pass->separate + pass->separate_count; p++) {
        TRY(p->kind->transform(e, &p->own, x->f, y->f, false));
        e->ops->gradient(e, y, p->terms);
        TRY(add_to_extra(pass, e, SUM_PENALTY, SUM_PENALTY));
        TRY(p->kind->transform(e, &p->own, y->g, y->td, true));
        e->ops->combine(e, y->z, 1, with_others.r, 1, y->td);
        with_others.r = y->z;
    }
    e->ops->gradient(e, &with_others, pass->fused);
    return VOLUTE_OK;
}

volute_status penalty_pass_line(penalty_pass *pass, engine *e, const iterate *x, const float *t)
{
    const iterate *y = &pass->transformed;
    for (int i = 0; i < x->problems; i++)
        pass->extra[i].of[SUM_SLOPE] = pass->extra[i].of[SUM_CURVATURE] = 0;
    for (struct separate_penalty *p = pass->separate; p < pass->separate + pass->separate_count; p++) {
        TRY(p->kind->transform(e, &p->own, x->f, y->f, false));
        TRY(p->kind->transform(e, &p->own, x->d, y->d, false));
        e->ops->line(e, y, p->terms, t);
        TRY(add_to_extra(pass, e, SUM_SLOPE, SUM_CURVATURE));
    }
    e->ops->line(e, x, pass->fused, t);
    return VOLUTE_OK;
}

volute_status penalty_pass_read(const penalty_pass *pass, engine *e, const iterate *x, member_sums *sums)
{
    TRY(read_problems(e, x, sums));
    for (int i = 0; pass->separate_count && i < x->problems; i++)
        for (int id = 0; id < SUM_COUNT; id++)
            sums[i].of[id] += pass->extra[i].of[id];
    return VOLUTE_OK;
}
