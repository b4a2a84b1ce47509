#include "scan/basis/table.h"

#include "core/text.h"

volute_array table_transposed(const volute_array *table)
{
    volute_array turned = *table;
    for (int axis = 0; axis < 2; axis++) {
        turned.shape[axis] = table->shape[1 - axis];
        turned.strides[axis] = table->strides[1 - axis];
        turned.axes[axis] = table->axes[1 - axis];
    }
    return turned;
}

volute_array table_columns(const volute_array *table, range kept)
{
    volute_array cut = *table;
    ptrdiff_t skipped = (ptrdiff_t)kept.first * table->strides[1];
    cut.real = (const char *)table->real + skipped;
    cut.imag = table->imag ? (const char *)table->imag + skipped : NULL;
    cut.shape[1] = kept.count;
    cut.strides[1] *= kept.count > 1 ? kept.step : 1;
    return cut;
}

volute_status table_choose(const volute_array *arrays, size_t count, const char *role, const char *names,
                           const char *shape, bool is_column, volute_array *table)
{
    const volute_array *chosen = count == 1 ? arrays : NULL;
    for (size_t i = 0; !chosen && i < count; i++)
        chosen = arrays[i].name && word_index(names, arrays[i].name) >= 0 ? &arrays[i] : NULL;
    if (!chosen)
        return fail(VOLUTE_ERROR_INPUT, "the file of --%s holds %zu arrays; pick one, as in --%s %s", role,
                    count, role, array_label(arrays).text);
    *table = chosen->rank == 2 ? *chosen : array_squeezed(chosen);
    if (table->rank > 2 || !array_count(table))
        return fail(VOLUTE_ERROR_INPUT, "--%s %s is %s; expected %s", role, array_label(chosen).text,
                    array_shape_label(chosen).text, shape);
    bool is_turned =
        table->rank < 2 ? !is_column : table->axes[0] == VOLUTE_AXIS_X || table->axes[0] == VOLUTE_AXIS_ECHO;
    for (; table->rank < 2; table->rank++) {
        table->shape[table->rank] = 1;
        table->strides[table->rank] = 0;
    }
    if (is_turned)
        *table = table_transposed(table);
    return VOLUTE_OK;
}
