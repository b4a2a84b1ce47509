/* Settings by name. The names are those of the command line without the leading dashes. */
#ifndef VOLUTE_OPTIONS_H
#define VOLUTE_OPTIONS_H

#include <volute/base.h>

typedef enum {
    VOLUTE_OPTION_NUMBER,  /* within [minimum, maximum], or one of `choices` */
    VOLUTE_OPTION_INTEGER, /* likewise */
    VOLUTE_OPTION_CHOICE,  /* one of `choices` */
    VOLUTE_OPTION_FLAG,    /* "true" or "false" */
    VOLUTE_OPTION_SIZE,    /* "N" or "NXxNY" */
    VOLUTE_OPTION_SLICE,   /* "A:B:STEP" or "A", as in Python */
    VOLUTE_OPTION_TEXT,
    VOLUTE_OPTION_ARRAY, /* not set here: a role for volute_input_add() */
    VOLUTE_OPTION_PAIR,  /* "X,Y", each within [minimum, maximum], or one of `choices` */
    VOLUTE_OPTION_SHARE  /* "I/N", with I from 1 to N */
} volute_option_type;

/* A stage names the call that reads an option. Each call ignores the others, unless its comment names them,
 * so one set can be passed to all. */
typedef enum {
    VOLUTE_STAGE_CONTEXT = 1,
    VOLUTE_STAGE_SCAN = 2,
    VOLUTE_STAGE_PLAN = 4,
    VOLUTE_STAGE_SOLVE = 8
} volute_stage;

typedef struct {
    const char *name;
    volute_option_type type;
    volute_stage stage;
    const char *placeholder; /* stands for the value in a usage line */
    const char *fallback;    /* the default, or NULL for none */
    const char *choices;     /* words separated by '|', or NULL */
    double minimum, maximum;
    const char *help;
} volute_option_info;

/* These look into the table of options. They return NULL past its end, and for an unknown name. */
VOLUTE_API const volute_option_info *volute_option_at(size_t index);
VOLUTE_API const volute_option_info *volute_option_find(const char *name);

/* Wherever a call takes `const volute_options *`, NULL means the defaults, and the call keeps no pointer. */
typedef struct volute_options volute_options;

/* The new set starts as a copy of `from`. On failure *options is NULL. */
VOLUTE_API volute_status volute_options_create(volute_options **options, const volute_options *from);
VOLUTE_API void volute_options_destroy(volute_options *options);

/* Numbers have a decimal point in any locale. NULL restores the default. A failure changes nothing. */
VOLUTE_API volute_status volute_options_set(volute_options *options, const char *name, const char *value);
VOLUTE_API volute_status volute_options_set_number(volute_options *options, const char *name, double value);

/* Returns the value in force as text, or NULL if there is none. Valid until the option is set again. */
VOLUTE_API const char *volute_options_get(const volute_options *options, const char *name);
VOLUTE_API bool volute_options_is_set(const volute_options *options, const char *name);

#endif
