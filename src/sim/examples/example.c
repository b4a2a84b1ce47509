#include "sim/examples/example.h"

#include "core/memory.h"

volute_status example_add(example *e, const char *name, bool is_complex, int rank, const size_t *shape,
                          float **numbers)
{
    size_t count = is_complex ? 2 : 1;
    for (int axis = 0; axis < rank; axis++)
        count *= shape[axis];
    TRY(ALLOCATE(e->numbers[e->count], count));
    *numbers = e->numbers[e->count];
    volute_array *array = &e->arrays[e->count++];
    *array = array_of_floats(name, *numbers, is_complex, rank, shape);
    /* Marked so, a table or an image keeps its rows and columns in a MATLAB file. */
    array->axes[rank - 2] = VOLUTE_AXIS_Y;
    array->axes[rank - 1] = VOLUTE_AXIS_X;
    return VOLUTE_OK;
}

void example_free(example *e)
{
    while (e->count)
        release(&e->numbers[--e->count]);
}
