#include "core/array.h"
#include "support.h"

/* The samples have the axes 3 x 2 x 4 x arm x sample. */
static volute_position position_in(const char *options, size_t frame, const volute_position *origin)
{
    test_scan p = scan_of_size(0, 8, 8, 60);
    volute_input *input = NULL;
    volute_scan *scan = NULL;
    volute_array data = array_of_floats("data", random_values(&(uint64_t){1}, 24 * p.count), true, 5,
                                        (size_t[]){3, 2, 4, 6, 10});
    volute_array traj = array_of_floats("traj", p.k, false, 3, (size_t[]){6, 10, 2});
    volute_position position = {.struct_size = sizeof position};
    OK(volute_input_create(&input));
    OK(volute_input_add(input, "data", &data));
    OK(volute_input_add(input, "traj", &traj));
    if (origin)
        OK(volute_input_set_position(input, origin));
    OK(volute_scan_create(&scan, input, options_from("size=8 %s", options)));
    OK(volute_scan_position(scan, frame, &position));
    REFUSED(volute_scan_position(scan, frame, &(volute_position){0}), "struct_size");
    volute_scan_destroy(scan);
    volute_input_destroy(input);
    return position;
}

Test(cpu, a_frame_knows_its_place_along_each_kind_of_axis)
{
    volute_position a = position_in("axes=time,echo,slice,arm,sample", 2 * 8 + 4 + 3, NULL);
    cr_assert(a.time == 2 && a.echo == 1 && a.slice == 3 && a.set == 0 && a.other == 0);
    volute_position b = position_in("axes=frame,set,frame,arm,sample frames=13:", 1, NULL);
    cr_assert(b.other == 4 + 2 && b.set == 1 && b.time == 0 && b.acquisition != a.acquisition);
    volute_position origin = {.struct_size = sizeof origin, .acquisition = 7, .slice = 10};
    volute_position c = position_in("axes=time,slice,coil,arm,sample frame-arms=2", 3 * 3 + 2, &origin);
    cr_assert(c.acquisition == 7 && c.slice == 11 && c.time == 3 + 2);
}
