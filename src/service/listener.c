#include "service/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/platform/platform.h"

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} endpoint;

static volute_status parse_address(const char *address, int port, endpoint *e)
{
    memset(e, 0, sizeof *e);
    e->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    if (inet_pton(AF_INET, strcmp(address, "localhost") == 0 ? "127.0.0.1" : address, &e->v4.sin_addr) == 1)
        return VOLUTE_OK;
    e->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons((uint16_t)port)};
    if (inet_pton(AF_INET6, address, &e->v6.sin6_addr) == 1)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_OPTION, "--bind is '%s'; expected a numeric address such as 127.0.0.1", address);
}

volute_status address_is_loopback(const char *address, bool *loopback)
{
    endpoint e;
    TRY(parse_address(address, 0, &e));
    *loopback = e.any.sa_family == AF_INET ? ntohl(e.v4.sin_addr.s_addr) >> 24 == 127
                                           : IN6_IS_ADDR_LOOPBACK(&e.v6.sin6_addr);
    return VOLUTE_OK;
}

volute_status listen_on(const char *address, int *port, int *fd)
{
    endpoint e;
    *fd = -1;
    TRY(parse_address(address, *port, &e));
    socklen_t size = e.any.sa_family == AF_INET ? sizeof e.v4 : sizeof e.v6;
    int made = platform_socket(e.any.sa_family);
    if (made < 0 || setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(made, &e.any, size) != 0 || listen(made, 128) != 0 || getsockname(made, &e.any, &size) != 0) {
        volute_status status =
            fail(VOLUTE_ERROR_SYSTEM, "cannot listen on %s port %d: %s", address, *port, strerror(errno));
        if (made >= 0)
            close(made);
        return status;
    }
    *port = ntohs(e.any.sa_family == AF_INET ? e.v4.sin_port : e.v6.sin6_port);
    *fd = made;
    return VOLUTE_OK;
}
