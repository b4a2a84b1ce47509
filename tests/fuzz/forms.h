#ifndef TESTS_FUZZ_FORMS_H
#define TESTS_FUZZ_FORMS_H

#include <stddef.h>

/* The first line is the Content-Type, and the rest a multipart form. Aborts if what the parser finds depends
 * on the size of the pieces in which the form arrives. */
void parse_form(const char *bytes, size_t size, size_t piece);

#endif
