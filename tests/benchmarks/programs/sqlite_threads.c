/* Four threads on one database: sqlite_threads writers|shared
 * Writers have a connection each, and a busy timeout. The others read through one connection. */
#include <sqlite3.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { thread_count = 4, busy_timeout_ms = 3600000 };

static void check(sqlite3* database, int status) {
    if (status != SQLITE_OK) {
        (void)fprintf(stderr, "%s\n", sqlite3_errmsg(database));
        abort();
    }
}

static sqlite3* open_orders(void) {
    sqlite3* database = NULL;
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_FULLMUTEX;
    const int status = sqlite3_open_v2("orders.db", &database, flags, NULL);
    check(database, status);
    check(database, sqlite3_busy_timeout(database, busy_timeout_ms));
    return database;
}

__attribute__((noinline)) static void record_order(sqlite3* database) {
    const char* sql = "BEGIN IMMEDIATE;"
                      "UPDATE orders SET amount = amount + 1 WHERE id % 1000 = 0;"
                      "COMMIT";
    check(database, sqlite3_exec(database, sql, NULL, NULL, NULL));
}

__attribute__((noinline)) static void total_orders(sqlite3* database) {
    check(database, sqlite3_exec(database, "SELECT SUM(amount) FROM orders", NULL, NULL, NULL));
}

static void* run_thread(void* shared) {
    sqlite3* database = shared ? shared : open_orders();
    for (;;) {
        if (shared) {
            total_orders(database);
        } else {
            record_order(database);
        }
    }
    return NULL;
}

int main(int argc, char** argv) {
    if (argc != 2) {
        return 2;
    }
    sqlite3* database = open_orders();
    const char* sql = "PRAGMA journal_mode = WAL;"
                      "CREATE TABLE orders(id INTEGER PRIMARY KEY, amount INTEGER);"
                      "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 20000)"
                      "INSERT INTO orders SELECT i, i FROM n";
    check(database, sqlite3_exec(database, sql, NULL, NULL, NULL));

    sqlite3* shared = strcmp(argv[1], "shared") == 0 ? database : NULL;
    pthread_t threads[thread_count];
    for (int i = 0; i < thread_count; ++i) {
        if (pthread_create(&threads[i], NULL, run_thread, shared) != 0) {
            return 1;
        }
    }
    return pthread_join(threads[0], NULL);
}
