#include "recon/series/windows.h"

#include "support.h"

/* This lays the windows out one by one, and keeps those that have a wanted frame. */
static void check_range(window_layout layout, size_t count, size_t first, size_t end)
{
    size_t low = count, high = 0;
    for (size_t from = 0, to = 0; to < count; from += layout.step) {
        to = MIN(from + layout.length, count);
        if (from < end && to > first) {
            low = MIN(low, from);
            high = to;
        }
    }
    windows_around(layout, count, &first, &end);
    cr_assert(first == low && end == high, "%zu:%zu is not %zu:%zu", first, end, low, high);
}

Test(cpu, a_range_of_frames_widens_to_just_the_windows_that_share_in_it)
{
    const int lengths[] = {4, 5, 8, 40};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        window_layout layout =
            windows_for(options_from("temporal-window=%d", lengths[i]), (size_t[]){32, 32, 1});
        cr_assert(layout.length == (size_t)lengths[i] && layout.step < layout.length);
        for (size_t count = 1; count < 3 * layout.length; count += 1 + layout.length / 8)
            for (size_t first = 0; first < count; first++)
                for (size_t end = first + 1; end <= count; end++)
                    check_range(layout, count, first, end);
    }
}
