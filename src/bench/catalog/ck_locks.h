/* Concurrency Kit's locks behind the plugin interface: its headers compile only as C. */
#pragma once

#include <locklab/plugin.h>

#ifdef __cplusplus
extern "C" {
#endif

extern const struct locklab_plugin locklab_ck_ticket;
extern const struct locklab_plugin locklab_ck_mcs;
extern const struct locklab_plugin locklab_ck_clh;

#ifdef __cplusplus
}
#endif
