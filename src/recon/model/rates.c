#include "recon/model/rates.h"

enum { FIRST_CONCOMITANT_RATE = 2 };

static size_t rows_for(const field_map *field)
{
    return field->concomitant.is_on ? 1 + CONCOMITANT_TERMS : 1;
}

static size_t columns_for(const field_map *field, const readout_set *r)
{
    return r->places.indices || field->concomitant.is_on ? r->count : r->period;
}

volute_status rates_of_samples(shared_array *rows, const field_map *field, const readout_set *sets,
                               size_t count)
{
    size_t total = 0, at = 0;
    for (const readout_set *r = sets; r < sets + count; r++) {
        if (!r->places.indices && r->period && r->count % r->period)
            return fail(VOLUTE_ERROR_INPUT, "%zu samples are not a whole number of readouts of %zu", r->count,
                        r->period);
        total += columns_for(field, r);
    }
    TRY(shared_create(rows, rows_for(field) * total, sizeof(double)));
    for (const readout_set *r = sets; r < sets + count; r++) {
        for (size_t l = 0; l < columns_for(field, r); l++, at++) {
            rows->doubles[at] = r->period ? r->times.doubles[place_at(r, l) % r->period] : 0;
            for (size_t row = 1; r->moments.reals && row < rows_for(field); row++)
                rows->doubles[row * total + at] = r->moments.reals[CONCOMITANT_TERMS * l + row - 1];
        }
    }
    return VOLUTE_OK;
}

rate_table rates_in_rows(shared_array rows, const field_map *field)
{
    rate_table table = {{rows.doubles, rows.doubles}, shared_bytes(rows) / sizeof(double) / rows_for(field)};
    for (size_t row = 1; row < rows_for(field); row++)
        table.of[FIRST_CONCOMITANT_RATE + row - 1] = rows.doubles + row * table.count;
    return table;
}

/* Returns how far pixel i along an axis lies from the user's centre, or else the extent's nearest border. */
static double place_within(const image_grid *extent, const image_grid *grid, size_t axis, size_t i)
{
    size_t middle = grid->size[axis] / 2, own_middle = extent->size[axis] / 2;
    return clamp(grid->centre[axis] + grid->pitch[axis] * ((double)i - (double)middle), -(double)own_middle,
                 (double)(extent->size[axis] - own_middle - 1));
}

static void write_shapes(const concomitant_field *field, const image_grid *grid, double *rows)
{
    size_t count = voxels_in(grid->size);
    double at_centre[CONCOMITANT_TERMS], shapes[CONCOMITANT_TERMS], at[3] = {0};
    concomitant_shapes(&field->pose, at, at_centre);
    for (size_t i = 0; i < count; i++) {
        for (size_t axis = 0, rest = i; axis < 3; rest /= grid->size[axis++])
            at[axis] = place_within(&field->extent, grid, axis, rest % grid->size[axis]);
        concomitant_shapes(&field->pose, at, shapes);
        for (size_t term = 0; term < CONCOMITANT_TERMS; term++)
            rows[term * count + i] = shapes[term] - at_centre[term];
    }
}

volute_status rates_of_pixels(rate_table *table, double **values, const field_map *field,
                              const image_grid *grid)
{
    const float *maps[] = {field->decay.reals, field->hertz.reals};
    *table = (rate_table){.count = voxels_in(grid->size)};
    TRY(ALLOCATE(*values, ((size_t)(!!maps[0] + !!maps[1]) + rows_for(field) - 1) * table->count));
    double *row = *values;
    for (size_t p = 0; p < COUNT_OF(maps); p++) {
        if (!maps[p])
            continue;
        grid_take_mean(&field->grid, maps[p], grid, row);
        table->of[p] = row;
        row += table->count;
    }
    if (field->concomitant.is_on)
        write_shapes(&field->concomitant, grid, row);
    for (size_t term = 0; term + 1 < rows_for(field); term++)
        table->of[FIRST_CONCOMITANT_RATE + term] = row + term * table->count;
    return VOLUTE_OK;
}
