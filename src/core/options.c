#include "core/options.h"

#include <pthread.h>

#include "core/memory.h"
#include "core/numbers.h"
#include "core/text.h"

static volute_options defaults;

static void parse_defaults(void)
{
    for (size_t i = 0; i < OPTION_COUNT; i++)
        value_parse(volute_option_at(i), NULL, &defaults.values[i]);
}

const volute_options *options_or_defaults(const volute_options *options)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (options)
        return options;
    pthread_once(&once, parse_defaults);
    return &defaults;
}

double option_number_or(const volute_options *options, option_id id, double otherwise)
{
    double number = option(options, id)->number;
    return isnan(number) ? otherwise : number;
}

volute_status options_check_response_given(const volute_options *options)
{
    return options_find_response(options)
               ? fail(VOLUTE_ERROR_OPTION,
                      "--girf auto finds the response, and one was given too; drop one of them")
               : VOLUTE_OK;
}

bool options_say_temporal(const volute_options *options)
{
    if (option(options, OPTION_METHOD)->choice != METHOD_HUBER)
        return false;
    if (option(options, OPTION_TEMPORAL)->set)
        return option(options, OPTION_TEMPORAL)->choice;
    return option(options, OPTION_LAMBDA_T)->set || option(options, OPTION_ALPHA_T)->set ||
           option(options, OPTION_TEMPORAL_WINDOW)->set || option(options, OPTION_CYCLIC)->choice ||
           option(options, OPTION_LIVE)->choice;
}

size_t options_temporal_window(const volute_options *options, size_t pixels)
{
    enum {
        PIXELS_AT_ONCE = 80 * 128 * 128,
        SHORTEST = 40,
        LONGEST = 120,
        HUGE_FRAME = 1 << 20,
        SHORTEST_IF_HUGE = 16
    };
    double automatic = option(options, OPTION_CYCLIC)->choice
                           ? VOLUTE_MAX_FRAMES
                           : clamp(floor((double)PIXELS_AT_ONCE / (double)pixels),
                                   pixels > HUGE_FRAME ? SHORTEST_IF_HUGE : SHORTEST, LONGEST);
    return (size_t)option_number_or(options, OPTION_TEMPORAL_WINDOW, automatic);
}

static option_id id_of(const volute_option_info *info)
{
    return (option_id)(info - volute_option_at(0));
}

volute_status volute_options_create(volute_options **options, const volute_options *from)
{
    TRY(ALLOCATE(*options, 1));
    **options = *options_or_defaults(from);
    return VOLUTE_OK;
}

void volute_options_destroy(volute_options *options)
{
    free(options);
}

static volute_status unknown_option(const char *name)
{
    guess meant = {name, NULL, 0};
    for (size_t i = 0; i < OPTION_COUNT; i++)
        guess_consider(&meant, volute_option_at(i)->name);
    return meant.nearest
               ? fail(VOLUTE_ERROR_OPTION, "unknown option --%.80s; did you mean --%s?", name, meant.nearest)
               : fail(VOLUTE_ERROR_OPTION, "unknown option --%.80s", name);
}

volute_status volute_options_set(volute_options *options, const char *name, const char *value)
{
    const volute_option_info *info = volute_option_find(name);
    if (!info)
        return unknown_option(name ? name : "");
    return value_parse(info, value, &options->values[id_of(info)]);
}

volute_status volute_options_set_number(volute_options *options, const char *name, double value)
{
    char text[32] = "";
    double back = 0;
    APPEND(text, "%.15g", value);
    if (parse_number(text, &back) && back != value) {
        text[0] = '\0';
        APPEND(text, "%.17g", value);
    }
    return volute_options_set(options, name, text);
}

const char *volute_options_get(const volute_options *options, const char *name)
{
    const volute_option_info *info = volute_option_find(name);
    const option_value *value = info ? option(options, id_of(info)) : NULL;
    return value && value->present ? value->text : NULL;
}

bool volute_options_is_set(const volute_options *options, const char *name)
{
    const volute_option_info *info = volute_option_find(name);
    return info && option(options, id_of(info))->set;
}
