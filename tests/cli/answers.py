"""The right answers for the programs in tests/sampler, on this machine and in the guests."""

# For `slow`: the diagnosis, a part of its subject, and a pattern for the function that waits.
LOCKS = {
    "starved": ("starvation", "index_lock", "rebuild_index"),
    "stdio": ("lock-wait", "stdio", "write_log"),
    "futex": ("lock-wait", "latch", "(pass_latch|HomeMade::enter)"),
    "futex-hog": ("lock-wait", "latch", "(peek_latch|HomeMade::enter)"),
    "semaphore": ("lock-wait", "permit", "use_permit"),
    "turnstile": ("lock-wait", "turnstile", "pass_turnstile"),
    "flock": ("kernel-wait", "queue.lock", "update_file"),
}

# For `hanging`: words of the cause, and what the threads wait for, without ids.
DEADLOCKS = {
    "cycle": ("in a cycle", {"accounts", "journal"}),
    "holder-ended": ("ended while it held accounts", {"accounts"}),
    "held-at-fork": ("was forked while", {"accounts"}),
    "holder-killed": ("was killed", {"the lock used in take_shared"}),
    "through-loader": ("loader's lock", {"accounts", "the dynamic loader's lock"}),
    "through-stream": ("in a cycle", {"accounts", "the lock of a stdio stream"}),
    "second-read": ("second read lock", {"catalog"}),
    "home-made": ("none is left", {"left_latch", "right_latch"}),
    "joins-waiter": ("in a cycle", {"accounts", "thread to end"}),
}

# For `queued`: a function in which threads are stuck.
STUCK = {
    "lost-wakeup": "await_shutdown",
    "nested": "await_subtask",
    "no-reader": "send_record",
    "handler": "log_from_handler",
    "frozen-server": "await_shutdown",
}
