#include "scan/variables.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"

#define DATA_NAMES "data|rawdata|raw|ksp|kspace|k_space|kdata|kspace_data|dat|samples|signal|sig|d|y"
#define TRAJ_NAMES "traj|trajectory|ktraj|k_traj|coord|coords|k|ks|kk|om|omega|kloc"

enum { MAX_CANDIDATES = 64, SMALLEST_CANDIDATE = 16 };

typedef struct {
    const volute_array *array;
    readings ways;
    double oddness;
    bool like_trajectory, named;
} candidate;

typedef struct {
    const offers *offered;
    bool needs_judging, is_volume, is_turned;
    candidate at[MAX_CANDIDATES];
    int count;
    failure why; /* the first array that was large enough, and could not be read */
} side;

typedef struct {
    side data, traj;
    layout layouts[MAX_LAYOUTS];
    bool alike; /* two arrays fit, but neither is more like a trajectory than the other */
    int rank[MAX_CANDIDATES][MAX_CANDIDATES]; /* of each pair; 0 where the shapes do not fit */
} contest;

static const char *last_name(const volute_array *array)
{
    const char *name = array->name ? array->name : "";
    for (const char *c = name; *c; c++)
        name = *c == '.' || *c == '/' ? c + 1 : name;
    return name;
}

static bool are_alike(const volute_array *a, const volute_array *b)
{
    return !a->imag && !b->imag && a->type == b->type && a->swapped == b->swapped && a->rank == b->rank &&
           memcmp(a->shape, b->shape, (size_t)a->rank * sizeof *a->shape) == 0 &&
           memcmp(a->strides, b->strides, (size_t)a->rank * sizeof *a->strides) == 0;
}

/* Returns 0, 1 or 2 for an array that is named as kx, ky or kz, and else -1. */
static int component_named(const volute_array *array)
{
    int index = word_index(
        "kx|ky|kz|k_x|k_y|k_z|kxx|kyy|kzz|traj_x|traj_y|traj_z|trajx|trajy|trajz|ktraj_x|ktraj_y|ktraj_z",
        last_name(array));
    return index < 0 || array->imag ? -1 : index % 3;
}

/* If kx and ky are variables of their own, they are a candidate together. */
static volute_status gather_components(side *s, const offers *offered, const char *names)
{
    const volute_array *parts[3] = {NULL, NULL, NULL};
    for (const volute_array *a = offered->arrays; a < offered->arrays + offered->count; a++)
        if (component_named(a) >= 0 && array_count(a) > 1)
            parts[component_named(a)] = a;
    if (!parts[0] || !parts[1])
        return VOLUTE_OK;
    for (int axis = 1; axis < 3; axis++)
        if (parts[axis] && !are_alike(parts[0], parts[axis]))
            return fail(VOLUTE_ERROR_INPUT,
                        "%s (%s) and %s (%s) must have the same shape and type to make a trajectory",
                        array_label(parts[0]).text, array_shape_label(parts[0]).text,
                        array_label(parts[axis]).text, array_shape_label(parts[axis]).text);
    candidate *c = &s->at[s->count++];
    *c = (candidate){.array = parts[0], .like_trajectory = true, .named = true};
    TRY(component_arrays_reading(parts, names, &c->ways));
    c->ways.at[0].is_turned = s->is_turned;
    return VOLUTE_OK;
}

/* An array that is alone on offer is taken at its word, and its faults are the answer. */
static volute_status gather(side *s, const offers *offered, bool is_traj, const char *names, bool alone)
{
    s->offered = offered;
    if (is_traj)
        TRY(gather_components(s, offered, names));
    for (size_t i = 0; i < offered->count && s->count < MAX_CANDIDATES; i++) {
        candidate *c = &s->at[s->count];
        c->array = &offered->arrays[i];
        if (!alone && (array_count(c->array) < SMALLEST_CANDIDATE || component_named(c->array) >= 0))
            continue;
        volute_status status = is_traj ? trajectory_readings(c->array, names, s->is_volume, &c->ways)
                                       : sample_readings(c->array, names, &c->ways);
        for (int way = 0; way < c->ways.count; way++)
            c->ways.at[way].is_turned = s->is_turned;
        if (status != VOLUTE_OK && (alone || status == VOLUTE_ERROR_OPTION))
            return status;
        c->named = word_index(is_traj ? TRAJ_NAMES : DATA_NAMES, last_name(c->array)) >= 0;
        if (status != VOLUTE_OK) {
            failure_keep(&s->why, c->named || *names ? status : VOLUTE_OK);
            continue;
        }
        /* Beside other arrays, a real one is a weight, a time or a mask. */
        c->ways.count -= !alone && !c->ways.at[c->ways.count - 1].values.imag;
        c->oddness = s->needs_judging && c->ways.count ? oddness_as_trajectory(&c->ways.at[0].values)
                     : is_traj                         ? 0
                                                       : INFINITY;
        c->like_trajectory = c->oddness < TRAJECTORY_ODDNESS;
        s->count += c->ways.count > 0;
    }
    return VOLUTE_OK;
}

static volute_status none_found(const side *s, const char *what, const char *option, const char *advice)
{
    TRY(failure_raise(&s->why));
    char listing[640] = "";
    list_offers(s->offered, listing, sizeof listing);
    const char *source =
        s->offered->count && s->offered->arrays[0].source ? s->offered->arrays[0].source : "the input";
    return ask(option, "", "%.200s holds no %s, only %s%s", source, what, *listing ? listing : "nothing",
               advice);
}

static volute_status ask_variable(const side *s, const bool *tied, const char *what, const char *option)
{
    char choices[512] = "", listing[512] = "";
    const volute_array *first = NULL;
    for (int i = 0; i < s->count; i++) {
        const char *name = s->at[i].array->name ? s->at[i].array->name : "";
        if (!tied[i])
            continue;
        APPEND(choices, "%s%s", first ? "|" : "", name);
        APPEND(listing, "%s%s", first ? ", " : "", name);
        first = first ? first : s->at[i].array;
    }
    volute_array example = first ? *first : *s->at[0].array;
    return ask(option, choices, "several arrays could be the %s: %s; pick one, as in %s%s", what, listing,
               strcmp(option, "traj") == 0 ? "--traj " : "", array_label(&example).text);
}

static int merit(const candidate *c, bool is_traj)
{
    return 4 * (c->like_trajectory == is_traj) + c->named;
}

static volute_status no_pair(const contest *c, bool one_file)
{
    const candidate *traj = NULL, *data = NULL;
    for (int t = 0; t < c->traj.count; t++)
        if (!traj || merit(&c->traj.at[t], true) > merit(traj, true))
            traj = &c->traj.at[t];
    if (!traj || !merit(traj, true) || c->alike)
        return none_found(&c->traj, "trajectory", "traj", "; give one with --traj FILE");
    for (int d = 0; d < c->data.count; d++)
        if (c->data.at[d].array != traj->array &&
            (!data || merit(&c->data.at[d], false) > merit(data, false)))
            data = &c->data.at[d];
    if (!data && !traj->like_trajectory)
        return none_found(&c->traj, "trajectory", "traj", "; give one with --traj FILE");
    if (!data)
        return none_found(&c->data, "samples", "data",
                          one_file ? "; samples are complex, and a trajectory goes after --traj" : "");
    TRY(failure_raise(&c->traj.why));
    const volute_array *points = &traj->ways.at[0].values;
    return fail(VOLUTE_ERROR_INPUT, "the samples %s (%s) do not match the trajectory %s (%s points)",
                array_label(data->array).text, array_shape_label(data->array).text, array_label(points).text,
                array_shape_label(points).text);
}

static bool same_array(const volute_array *a, const volute_array *b)
{
    return a->real == b->real || (a->source && b->source && a->name && b->name &&
                                  !strcmp(a->source, b->source) && !strcmp(a->name, b->name));
}

static int rank_pairs(contest *c)
{
    int best = 0;
    for (int d = 0; d < c->data.count; d++) {
        for (int t = 0; t < c->traj.count; t++) {
            const candidate *data = &c->data.at[d], *traj = &c->traj.at[t];
            /* Two echoes with no trajectory beside them are not samples and a trajectory. */
            if (same_array(data->array, traj->array) || !merit(traj, true) ||
                !layout_match(&data->ways, &traj->ways, c->layouts))
                continue;
            bool odder = !data->like_trajectory || data->oddness > 1.5 * traj->oddness + 1;
            c->alike = c->alike || !odder;
            c->rank[d][t] =
                odder || data->named || traj->named ? 1 + 4 * odder + data->named + merit(traj, true) : 0;
            best = MAX(best, c->rank[d][t]);
        }
    }
    return best;
}

static volute_status choose_pair(contest *c, bool one_file, layout *chosen)
{
    int best = rank_pairs(c), data = -1, traj = -1;
    bool data_tied[MAX_CANDIDATES] = {false}, traj_tied[MAX_CANDIDATES] = {false}, data_differ = false,
         traj_differ = false;
    for (int i = 0; best && i < c->data.count * c->traj.count; i++) {
        int d = i / c->traj.count, t = i % c->traj.count;
        if (c->rank[d][t] != best)
            continue;
        data_tied[d] = traj_tied[t] = true;
        data_differ = data_differ || (data >= 0 && d != data);
        traj_differ = traj_differ || (traj >= 0 && t != traj);
        data = d;
        traj = t;
    }
    if (data < 0)
        return no_pair(c, one_file);
    if (data_differ)
        return ask_variable(&c->data, data_tied, "samples", "data");
    if (traj_differ)
        return ask_variable(&c->traj, traj_tied, "trajectory", "traj");
    return layout_choose(c->layouts, layout_match(&c->data.at[data].ways, &c->traj.at[traj].ways, c->layouts),
                         chosen);
}

static volute_status choose_trajectory(const side *s, layout *chosen)
{
    int best = 0, winner = 0, winners = 0;
    bool tied[MAX_CANDIDATES];
    for (int t = 0; t < s->count; t++)
        best = MAX(best, merit(&s->at[t], true));
    for (int t = 0; t < s->count; t++) {
        tied[t] = merit(&s->at[t], true) == best;
        winners += tied[t];
        winner = tied[t] ? t : winner;
    }
    if (best == 0)
        return none_found(s, "trajectory", "traj", "");
    return winners > 1 ? ask_variable(s, tied, "trajectory", "traj")
                       : layout_of_trajectory(&s->at[winner].ways, chosen);
}

volute_status choose_variables(const volute_input *input, const volute_options *options, layout *chosen)
{
    const offers *data = input_offers(input, "data"), *traj = input_offers(input, "traj");
    bool one_file = traj->count == 0;
    SCOPED contest *c = NULL;
    TRY(ALLOCATE(c, 1));
    c->traj.is_volume = option(options, OPTION_SIZE)->size[2] > 1;
    c->traj.is_turned =
        option(options, OPTION_ARM_ANGLE)->present || input_offers(input, "arm-angles")->count;
    c->traj.needs_judging = traj->count != 1;
    c->data.needs_judging = traj->count != 1 || data->count != 1;
    TRY(gather(&c->traj, one_file ? data : traj, true, option(options, OPTION_TRAJ_AXES)->text,
               traj->count == 1));
    if (!data->count)
        return choose_trajectory(&c->traj, chosen);
    TRY(gather(&c->data, data, false, option(options, OPTION_AXES)->text, data->count == 1));
    return choose_pair(c, one_file, chosen);
}
