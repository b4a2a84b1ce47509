/* multipart/form-data (RFC 7578), taken as it arrives. Parameters may be quoted or not, in any order. */
#ifndef VOLUTE_SERVICE_HTTP_MULTIPART_H
#define VOLUTE_SERVICE_HTTP_MULTIPART_H

#include "service/uploads.h"

typedef struct multipart multipart;

/* The parts go into `u`. */
volute_status multipart_create(multipart **created, const char *content_type, upload *u);
volute_status multipart_take(multipart *m, const char *bytes, size_t size);

/* Fails unless the last boundary has come. */
volute_status multipart_finish(const multipart *m);
void multipart_destroy(multipart *m);

#endif
