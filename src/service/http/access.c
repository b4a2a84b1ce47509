/* Who may ask. Any web page can make a browser send requests to this machine, also under a name of its own
 * that it points here. So Host must be a name that is surely ours, and Origin must be that same place. */
#include <arpa/inet.h>
#include <string.h>
#include <unistd.h>

#include "core/text.h"
#include "service/http/http.h"
#include "service/listener.h"

static bool host_is_ours(const service_config *config, const char *host)
{
    char name[256] = "", own[256] = "";
    bool bracketed = *host == '[', loopback = false;
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    const char *rest = host + length + (bracketed && host[length + 1] ? 2 : bracketed);
    if (length >= sizeof name || (*rest && (*rest != ':' || rest[1 + strspn(rest + 1, "0123456789")])))
        return false;
    APPEND(name, "%.*s", (int)length, host + bracketed);
    if (word_index("localhost", name) == 0 || word_index(config->allowed_hosts, name) >= 0)
        return true;
    if (address_is_loopback(name, &loopback) == VOLUTE_OK)
        return loopback || !config->on_loopback;
    return !config->on_loopback && gethostname(own, sizeof own - 1) == 0 && word_index(own, name) == 0;
}

static bool origin_is_ours(const http_request *request)
{
    const char *place = request->origin ? strstr(request->origin, "://") : NULL;
    if (request->origin)
        return place && strcasecmp(place + 3, request->host) == 0;
    /* A link from another site may open the page, and nothing more. */
    return !request->fetch_site || word_index("same-origin|none", request->fetch_site) >= 0 ||
           strcmp(request->path, "/") == 0;
}

/* Takes the same time wherever they differ. */
static bool same_secret(const char *given, const char *secret)
{
    size_t length = strlen(given);
    unsigned difference = length != strlen(secret);
    for (size_t i = 0; secret[i]; i++)
        difference |= (unsigned char)secret[i] ^ (unsigned char)given[i < length ? i : length];
    return difference == 0;
}

/* The password of Basic authentication, which is how a browser can be given the token. */
static const char *basic_password(const char *encoded, char decoded[512])
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned bits = 0, held = 0;
    size_t length = 0;
    for (const char *digit; *encoded && length < 511 && (digit = strchr(digits, *encoded)); encoded++) {
        bits = (bits << 6 | (unsigned)(digit - digits)) & 0xffff;
        held += 6;
        if (held >= 8)
            decoded[length++] = (char)(bits >> (held -= 8));
    }
    decoded[length] = '\0';
    return strchr(decoded, ':') ? strchr(decoded, ':') + 1 : "";
}

static bool has_token(const char *authorization, const char *token)
{
    char decoded[512];
    if (authorization && strncasecmp(authorization, "Basic ", 6) == 0)
        return same_secret(basic_password(authorization + 6, decoded), token);
    return authorization && strncasecmp(authorization, "Bearer ", 7) == 0 &&
           same_secret(authorization + 7, token);
}

bool http_admit(const http_request *request, http_answer *answer)
{
    const service_config *config = &request->service->config;
    if (!request->host || !host_is_ours(config, request->host)) {
        set_error("the Host header names another server; to allow a name, start this one with --allow-host");
        answer_error(answer, 403);
    } else if (!origin_is_ours(request)) {
        set_error("the request comes from another site's page");
        answer_error(answer, 403);
    } else if (config->token && !has_token(request->authorization, config->token)) {
        set_error("this server needs its token: send 'Authorization: Bearer TOKEN', or give it to a browser "
                  "as the password");
        answer_error(answer, 401);
        answer_header(answer, "WWW-Authenticate", "Basic realm=\"volute\"");
    } else {
        return true;
    }
    return false;
}
