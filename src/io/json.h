/* Writes JSON to a stream, or nowhere if that is NULL. `key` is NULL at the top and within a list. */
#ifndef IO_JSON_H
#define IO_JSON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

typedef struct {
    FILE *stream;
    bool is_compact; /* all on one line */
    int depth;
    bool after_value;
} json;

/* `bracket` is '{' or '[' to open, and its mate to close. */
void json_open(json *j, const char *key, char bracket);
void json_close(json *j, char bracket);

/* NULL, and numbers that are not finite, become null. Bytes that are not UTF-8 become U+FFFD. */
void json_text(json *j, const char *key, const char *text);
void json_number(json *j, const char *key, double number);
void json_count(json *j, const char *key, size_t count);
void json_flag(json *j, const char *key, bool flag);
void json_words(json *j, const char *key, const char *words); /* "a|b" as a list */
void json_numbers(json *j, const char *key, const double *numbers, size_t count);

#endif
