/* Text that means the same in every locale. */
#ifndef CORE_TEXT_H
#define CORE_TEXT_H

#include <locale.h>

#include "core/error.h"

locale_t c_locale(void);

/* True if all of `text` is one number. */
bool parse_number(const char *text, double *number);

/* Appends to the string in `buffer`, and cuts what does not fit. */
void append(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3);
#define APPEND(buffer, ...) append(buffer, sizeof(buffer), __VA_ARGS__)

/* The position of `word` among the words of "a|b|c", ignoring case; -1 if it is not there. */
int word_index(const char *words, const char *word);

/* Says whether `word` is among those of "a,b,c". */
bool is_listed(const char *list, const char *word);

/* Ignores case. */
bool ends_with(const char *text, const char *ending);

/* What a misspelt word may have meant. `nearest` stays NULL until a candidate is close enough. */
typedef struct {
    const char *word, *nearest;
    size_t distance;
} guess;

/* `candidate` has fewer than 64 characters. */
void guess_consider(guess *g, const char *candidate);

static inline const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

#endif
