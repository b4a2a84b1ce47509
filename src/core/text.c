#include "core/text.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/numbers.h"

static locale_t plain_locale;

static void create_locale(void)
{
    plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

locale_t c_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_locale);
    return plain_locale;
}

bool parse_number(const char *text, double *number)
{
    char *end = NULL;
    *number = strtod_l(text, &end, c_locale());
    return end != text && *end == '\0';
}

void append(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    locale_t before = uselocale(c_locale());
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
    uselocale(before);
}

int word_index(const char *words, const char *word)
{
    for (int index = 0; words && *words; index++) {
        size_t length = strcspn(words, "|");
        if (length == strlen(word) && strncasecmp(words, word, length) == 0)
            return index;
        words += length + (words[length] == '|');
    }
    return -1;
}

bool ends_with(const char *text, const char *ending)
{
    size_t length = strlen(text), tail = strlen(ending);
    return length >= tail && strcasecmp(text + length - tail, ending) == 0;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[64] = {0}, length = strlen(b);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t best = MIN(MIN(row[j], row[j - 1]) + 1, diagonal + (*a != b[j - 1]));
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[length];
}

void guess_consider(guess *g, const char *candidate)
{
    size_t length = strlen(g->word);
    size_t apart =
        length > 2 && strncmp(candidate, g->word, length) == 0 ? 1 : edit_distance(g->word, candidate);
    if (apart < (g->nearest ? g->distance : length < 3 ? length : 3))
        *g = (guess){g->word, candidate, apart};
}

bool is_listed(const char *list, const char *word)
{
    for (size_t length; *(list += strspn(list, ", ")); list += length) {
        length = strcspn(list, ", ");
        if (length == strlen(word) && strncasecmp(list, word, length) == 0)
            return true;
    }
    return false;
}
