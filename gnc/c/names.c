/* Events and statuses as text, for a host's log. */
#include "internal.h"

#define NAME(name) \
    case HK_##name: return #name;

const char *hk_event_name(hk_event event) {
    switch (event) { EACH_EVENT(NAME) }
    return "?";
}

const char *hk_status_name(hk_status status) {
    switch (status) { EACH_STATUS(NAME) }
    return "?";
}
