#include "recon/solver/fit.h"

#include "recon/operator/buffers.h"

volute_status iterate_ensure(engine *e, iterate *x, int members, int coils)
{
    batch *all[] = {&x->f, &x->r, &x->g, &x->z, &x->d, &x->td};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        TRY(batch_ensure(e, all[i], members, coils));
    x->problems = 1;
    return batch_ensure(e, &x->balance, members, 1);
}

void iterate_free(engine *e, iterate *x)
{
    batch *all[] = {&x->f, &x->r, &x->g, &x->z, &x->d, &x->td, &x->balance, &x->anchor};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        batch_free(e, all[i]);
}

volute_status fit_set_data(fit *f, linear_operator *op, const cfloat *samples, stamp version)
{
    f->op = op;
    if (!IS_STALE(&f->data_made, op->version, version))
        return VOLUTE_OK;
    TRY(batch_ensure(op->e, &f->data, op->members, op->coils));
    TRY(op->adjoint(op, samples, f->data, f->energies));
    return mark_made(&f->data_made);
}

volute_status fit_prepare(fit *f)
{
    TRY(preconditioner_update(&f->inverse, f->op));
    TRY(iterate_ensure(f->op->e, &f->x, f->op->members, f->op->coils));
    f->x.problems = f->op->problems;
    return VOLUTE_OK;
}

void fit_free(fit *f)
{
    if (!f->op)
        return;
    batch_free(f->op->e, &f->data);
    preconditioner_free(&f->inverse, f->op->e);
    iterate_free(f->op->e, &f->x);
    *f = (fit){0};
}
