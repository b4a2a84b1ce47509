/* One option's value, parsed and checked against its row in a table of options. */
#ifndef CORE_VALUE_H
#define CORE_VALUE_H

#include <volute/options.h>

typedef struct {
    long start, stop, step;
    bool has_start, has_stop;
} slice;

/* A slice applied to a length: the indices first + i step, for i below count. */
typedef struct {
    size_t first, count;
    ptrdiff_t step;
} range;

typedef struct {
    bool set;      /* by the caller, not by default */
    bool present;  /* set, or has a default */
    int choice;    /* which of the row's words, or -1; for a flag, 0 or 1 */
    double number; /* NaN for a word */
    int count;     /* of the numbers that were given for a size, a pair or a list */
    size_t size[3];
    double pair[3]; /* zeros for a word, and past `count` */
    slice slice;
    char text[384];
} option_value;

/* Rows for tables other than the library's own. */
#define FLAG_ROW(name, help)                                                                                 \
    {                                                                                                        \
        name, VOLUTE_OPTION_FLAG, 0, NULL, "false", NULL, 0, 0, help                                         \
    }
#define FILE_ROW(name, help)                                                                                 \
    {                                                                                                        \
        name, VOLUTE_OPTION_ARRAY, 0, "FILE", NULL, NULL, 0, 0, help                                         \
    }
#define CHOICE_ROW(name, fallback, words, help)                                                              \
    {                                                                                                        \
        name, VOLUTE_OPTION_CHOICE, 0, NULL, fallback, words, 0, 0, help                                     \
    }
#define VALUE_ROW(name, type, placeholder, fallback, low, high, help)                                        \
    {                                                                                                        \
        name, VOLUTE_OPTION_##type, 0, placeholder, fallback, NULL, low, high, help                          \
    }
#define END_ROW                                                                                              \
    {                                                                                                        \
        NULL, VOLUTE_OPTION_FLAG, 0, NULL, NULL, NULL, 0, 0, NULL                                            \
    }

/* NULL gives the default. A failure leaves *value as it was. */
volute_status value_parse(const volute_option_info *info, const char *text, option_value *value);

/* Returns one number of a list, and the last for any index past it. A single number is a list of one. */
double value_list_at(const option_value *value, size_t index);

/* For --echo-time-ms, which has one time, or one for each echo. With `suggests_axes`, the error says how an
 * array's echoes are named. */
volute_status value_check_echoes(const option_value *value, size_t echoes, bool suggests_axes);

/* Everything, if the value is not present. */
range value_range(const option_value *value, size_t length);

/* For --frames, which must keep at least one. */
volute_status value_pick_frames(const option_value *value, size_t frames, range *picked);

static inline size_t range_at(range r, size_t index)
{
    return (size_t)((ptrdiff_t)r.first + (ptrdiff_t)index * r.step);
}

#endif
