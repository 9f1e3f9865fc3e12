/// A program whose only lock is a read-write lock.
#include <pthread.h>

int main(void) {
    static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    return pthread_rwlock_rdlock(&lock);
}
