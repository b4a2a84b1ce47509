#include "scan/turns.h"

#include "core/memory.h"
#include "core/options.h"
#include "scan/input.h"
#include "scan/position.h"

/* These are in turns. A spoke covers two directions, and so takes the golden share of half a turn. */
#define GOLDEN_ARM (1 - GOLDEN)
#define GOLDEN_SPOKE (GOLDEN / 2)

/* Coils that differ by less than this share of their power at k = 0 are no coils. */
#define SAME_AT_CENTRE 0.03

static bool crosses_the_centre(const layout *l)
{
    double first = k_radius(&l->traj, 0),
           last =
               k_radius(&l->traj,
                        layout_offsets(l, VOLUTE_AXIS_SAMPLE, layout_length(l, VOLUTE_AXIS_SAMPLE) - 1).traj);
    return fmin(first, last) > 0.2 * fmax(first, last);
}

/* Returns the table without a first column that counts its rows, if it has one beside the angles. */
static volute_array without_index(const volute_array *table)
{
    volute_array angles = *table;
    if (table->rank != 2 || table->shape[1] != 2 || table->shape[0] < 3)
        return angles;
    double first = point_at(table, 0).x;
    for (size_t row = 0; row < table->shape[0]; row++)
        if (point_at(table, (ptrdiff_t)row * table->strides[0]).x != first + (double)row ||
            (first != 0 && first != 1))
            return angles;
    angles.real = (const char *)table->real + table->strides[1];
    angles.imag = NULL;
    angles.rank = 1;
    return angles;
}

static volute_status read_angles(volute_scan *scan, const offers *offered)
{
    const volute_array angles = without_index(offered->arrays), *list = &angles;
    size_t count = array_count(list), arms = layout_length(&scan->layout, VOLUTE_AXIS_ARM);
    if (offered->count > 1 || !count || count % arms)
        return fail(VOLUTE_ERROR_INPUT,
                    "--arm-angle %s must be one array with an angle for each of the %zu arms, or for those "
                    "of every frame",
                    list->source ? list->source : "", arms);
    TRY(ALLOCATE(scan->angles, count));
    TRY(array_read_all(list, scan->angles));
    scan->angle_count = count;
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = fmax(largest, fabsf(scan->angles[i].re));
    if (largest <= 2 * M_PI * UNITS_SLACK && count > 2)
        scan_findings_add(&scan->findings, "arms", true,
                          "the arms' angles were read as degrees, and the largest is %.3g; are they radians?",
                          largest);
    return VOLUTE_OK;
}

volute_status settle_turns(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const layout *l = &scan->layout;
    const option_value *angle = option(options, OPTION_ARM_ANGLE);
    size_t coils = layout_length(l, VOLUTE_AXIS_COIL);
    if (!l->traj.is_turned) {
        if (l->data.values.real && coils > 2 && layout_length(l, VOLUTE_AXIS_ARM) == 1 &&
            !option(options, OPTION_AXES)->set &&
            layout_disagreement(l, VOLUTE_AXIS_COIL, VOLUTE_AXIS_ARM) < SAME_AT_CENTRE)
            scan_findings_add(
                &scan->findings, "arms", true,
                "the trajectory has one arm, so an axis of %zu was taken for coils; but those all agree at "
                "k = 0, as arms do. "
                "If they are arms, give the angle from each to the next with --arm-angle",
                coils);
        return VOLUTE_OK;
    }
    for (const layout_axis *a = l->axes; a < l->axes + l->rank; a++)
        if (a->role == VOLUTE_AXIS_ARM && a->traj_stride)
            return fail(VOLUTE_ERROR_INPUT, "--arm-angle turns a trajectory of one arm, and %s has %zu",
                        array_label(&l->traj.values).text, a->length);
    scan->first_arm = (size_t)option(options, OPTION_FIRST_ARM)->number;
    scan->turn = angle->choice < 0 ? angle->number / 360 : crosses_the_centre(l) ? GOLDEN_SPOKE : GOLDEN_ARM;
    return input_offers(input, "arm-angles")->count ? read_angles(scan, input_offers(input, "arm-angles"))
                                                    : VOLUTE_OK;
}

cfloat scan_rotation(const volute_scan *scan, size_t frame, size_t arm)
{
    size_t number = scan->first_arm +
                    scan_index_along(scan, VOLUTE_AXIS_TIME, frame, scan_step(scan, arm)) *
                        layout_length(&scan->layout, VOLUTE_AXIS_ARM) +
                    scan_stored_arm(scan, frame, arm);
    return phasor(scan->angles ? scan->angles[number % scan->angle_count].re / 360.0
                               : scan->turn * (double)number);
}
