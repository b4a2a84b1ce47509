#include "core/images.h"

#include "core/text.h"

static void take_axis(volute_array *to, const volute_array *from, int axis)
{
    to->shape[to->rank] = from->shape[axis];
    to->strides[to->rank] = from->strides[axis];
    to->axes[to->rank++] = from->axes[axis];
}

/* The other axes go first, the slowest in memory foremost. */
static volute_array with_image_axes(const volute_array *array, int y, int x)
{
    volute_array view = *array;
    bool reversed = MIN(x, y) == 0 && array->strides[0] < array->strides[array->rank - 1];
    view.rank = 0;
    for (int i = 0; i < array->rank; i++) {
        int axis = reversed ? array->rank - 1 - i : i;
        if (axis != x && axis != y && array->shape[axis] > 1)
            take_axis(&view, array, axis);
    }
    take_axis(&view, array, y);
    take_axis(&view, array, x);
    return view;
}

static bool has_size(const volute_array *view, const size_t *size)
{
    return size ? view_nx(view) == size[0] && view_ny(view) == size[1]
                : MAX(view_nx(view), view_ny(view)) <= VOLUTE_MAX_SIZE;
}

volute_status images_view(const volute_array *array, const size_t *size, volute_array *view)
{
    bool named = array->rank >= 2 && array->axes[0] == VOLUTE_AXIS_X && array->axes[1] == VOLUTE_AXIS_Y;
    volute_array a = named || array_squeezed(array).rank < 2 ? *array : array_squeezed(array);
    if (!a.imag && a.rank > 2 && a.shape[a.rank - 1] == 2 && a.strides[a.rank - 1] < a.strides[0] &&
        !(size && size[0] == 2))
        a.imag = (const char *)a.real + a.strides[--a.rank];
    for (int attempt = 0; a.rank >= 2 && array_count(&a) && attempt < 2; attempt++) {
        bool planes_last = (a.strides[0] < a.strides[a.rank - 1]) == (attempt == 0);
        *view = named         ? with_image_axes(&a, 1, 0)
                : planes_last ? with_image_axes(&a, 0, 1)
                              : with_image_axes(&a, a.rank - 2, a.rank - 1);
        if (has_size(view, size))
            return VOLUTE_OK;
    }
    if (size)
        return fail(VOLUTE_ERROR_INPUT, "%s is %s, and the image has %zu rows of %zu pixels; check --size",
                    array_label(array).text, array_shape_label(array).text, size[1], size[0]);
    return fail(VOLUTE_ERROR_INPUT, "%s is %s, which is no image of up to %d pixels a side",
                array_label(array).text, array_shape_label(array).text, VOLUTE_MAX_SIZE);
}

volute_status images_choose(const volute_array *arrays, size_t count, const char *usual_names,
                            const size_t *size, volute_array *view)
{
    char names[400] = "";
    size_t fitting = 0, last = 0;
    for (size_t i = 0; i < count; i++) {
        const char *name = arrays[i].name ? arrays[i].name : "";
        if (count == 1 || word_index(usual_names, name) >= 0)
            return images_view(&arrays[i], size, view);
        if (array_squeezed(&arrays[i]).rank >= 2 && images_view(&arrays[i], size, view) == VOLUTE_OK) {
            APPEND(names, "%s%s", fitting++ ? ", " : "", name);
            last = i;
        }
    }
    if (fitting == 1)
        return images_view(&arrays[last], size, view);
    const char *source = arrays[0].source ? arrays[0].source : "the input";
    if (fitting == 0)
        return fail(VOLUTE_ERROR_INPUT, "%s holds no image%s", source, size ? " of the right size" : "");
    return fail(VOLUTE_ERROR_INPUT, "%s holds several images: %s; pick one, as in %s", source, names,
                array_label(&arrays[last]).text);
}

volute_array array_of_images(const char *name, const cfloat *data, int rank, const size_t *shape)
{
    volute_array array = array_of_floats(name, data, true, rank, shape);
    array.axes[rank - 2] = VOLUTE_AXIS_Y;
    array.axes[rank - 1] = VOLUTE_AXIS_X;
    return array;
}

volute_array view_plane(const volute_array *view, size_t plane)
{
    volute_array one = *view;
    ptrdiff_t offset = array_offset(view, plane * view_nx(view) * view_ny(view));
    one.real = (const char *)view->real + offset;
    one.imag = view->imag ? (const char *)view->imag + offset : NULL;
    for (int axis = 0; axis < view->rank - 2; axis++)
        one.shape[axis] = 1;
    return one;
}
