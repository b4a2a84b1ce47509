/* The MRD streaming protocol's messages. */
#ifndef SERVICE_MRD_STREAM_H
#define SERVICE_MRD_STREAM_H

#include "service/service.h"

/* Holds a whole conversation with a client, and closes the socket. */
void mrd_converse(service *s, int socket);

#endif
