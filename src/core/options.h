/* The one table of options, as the library's own code reads it. */
#ifndef CORE_OPTIONS_H
#define CORE_OPTIONS_H

#include "core/value.h"

typedef enum {

#define ROW(id, ...) OPTION_##id,
#include "core/option_rows.h"
#undef ROW
    OPTION_COUNT
} option_id;

/* In the order of each row's words. */
enum {
    UNITS_AUTO,
    UNITS_NORMALIZED,
    UNITS_RADIANS,
    UNITS_MATRIX,
    UNITS_PER_METRE,
    UNITS_PER_CM,
    UNITS_PER_MM,
    UNITS_RADIANS_PER_METRE,
    UNITS_COUNT
};
enum { METHOD_HUBER, METHOD_GRIDDING };
enum { DELAY_AUTO, DELAY_OFF };
enum { SHARE_AUTO, SHARE_ALL, SHARE_NONE };
enum { FFT_AUTO, FFT_CLFFT, FFT_FUSED };
enum { TRANSFORM_AUTO, TRANSFORM_EXACT, TRANSFORM_NUFFT };

struct volute_options {
    option_value values[OPTION_COUNT];
};

/* `options`, or the defaults if it is NULL. */
const volute_options *options_or_defaults(const volute_options *options);

static inline const option_value *option(const volute_options *options, option_id id)
{
    return &options_or_defaults(options)->values[id];
}

/* A scale that is given states J exactly, and so turns the repairs off too. */
static inline bool options_say_as_is(const volute_options *options)
{
    return option(options, OPTION_AS_IS)->choice || option(options, OPTION_SCALE)->choice < 0;
}

/* The option "field-map" names an array, unless it is set to its one word, "auto". */
static inline bool options_find_field(const volute_options *options)
{
    return option(options, OPTION_FIELD_MAP)->set;
}

/* The same holds for the option "girf". */
static inline bool options_find_response(const volute_options *options)
{
    return option(options, OPTION_GIRF)->set;
}

/* Fails if a response is to be found. It is called when one was given. */
volute_status options_check_response_given(const volute_options *options);

/* Says whether the model gets a field that no map among the inputs shows. */
static inline bool options_add_field(const volute_options *options)
{
    return options_find_field(options) || option(options, OPTION_CONCOMITANT)->choice;
}

/* Each option of the solve in time implies it, unless "temporal" says otherwise. Gridding has no penalties.
 */
bool options_say_temporal(const volute_options *options);

/* Returns the most frames of that many pixels that are solved together. It does not depend on the machine, so
 * that all parts of a run agree. */
size_t options_temporal_window(const volute_options *options, size_t pixels);

/* The option's number, or `otherwise` if it has none. */
double option_number_or(const volute_options *options, option_id id, double otherwise);

#endif
