/* A locklab workload in C: rows of counters, a lock for each, that are read or added to.
 *
 *     cc -O2 -shared -fPIC -Iinclude docs/examples/my_c_workload.c -o rows.so
 *     locklab run -w ./rows.so -l rw --writers 1 --set rows=1,16
 */
#include <locklab/workload.h>

struct row {
    _Alignas(128) uint64_t debit;
    uint64_t credit;
    _Atomic int was_seen_torn;
};

static struct row* rows;
static uint32_t row_count;

static void* create(struct locklab_setup* setup) {
    setup->locks = row_count = (uint32_t)setup->parameter(setup, "rows");
    rows = setup->memory.allocate(setup->memory.context, row_count * sizeof *rows,
                                  _Alignof(struct row));
    return NULL;
}

static void post(void* argument) {
    struct row* row = argument;
    ++row->debit;
    ++row->credit;
}

static void check(void* argument) {
    struct row* row = argument;
    if (row->debit != row->credit) {
        row->was_seen_torn = 1;
    }
}

static void operate(void* state, struct locklab_thread* thread) {
    (void)state;
    const uint32_t row = locklab_random(thread, row_count);
    const int reads = locklab_should_read(thread);
    locklab_run_locked(thread, row, reads, reads ? check : post, &rows[row]);
}

static const char* audit(void* state, uint64_t operations) {
    (void)state;
    (void)operations;
    for (uint32_t row = 0; row < row_count; ++row) {
        if (rows[row].was_seen_torn || rows[row].debit != rows[row].credit) {
            return "a row did not balance";
        }
    }
    return NULL;
}

const struct locklab_workload* locklab_get_workload(void) {
    static const struct locklab_parameter parameters[] = {
        {"rows", "4", "rows, each with a lock"}, {"reads", "90%", "operations that only check"}};
    static const struct locklab_workload workload = {
        .version = LOCKLAB_WORKLOAD_VERSION,
        .name = "rows",
        .parameters = parameters,
        .parameter_count = 2,
        .create = create,
        .operate = operate,
        .audit = audit,
    };
    return &workload;
}
