//! A locklab plugin in Rust: a spinlock that reads before it tries.
//!
//!     rustc -O --edition 2021 --crate-type cdylib docs/examples/my_rust_lock.rs -o mine.so
//!     locklab run --locks ./mine.so,ttas
use std::os::raw::{c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering};

/// Locks start zeroed, which for this one is free.
struct Spinlock {
    held: AtomicBool,
}

type Init = extern "C" fn(*mut c_void, *const c_void) -> c_int;
type Call = extern "C" fn(&Spinlock, *mut c_void);

/// `struct locklab_plugin` of locklab/plugin.h.
#[repr(C)]
struct Plugin {
    version: u32,
    name: *const c_char,
    lock_size: usize,
    node_size: usize,
    alignment: usize,
    init: Option<Init>,
    init_node: Option<Init>,
    lock: Call,
    unlock: Call,
    lock_shared: Option<Call>,
    unlock_shared: Option<Call>,
}

// Its one pointer is to a constant.
unsafe impl Sync for Plugin {}

extern "C" fn take(lock: &Spinlock, _node: *mut c_void) {
    while lock.held.swap(true, Ordering::Acquire) {
        while lock.held.load(Ordering::Relaxed) {
            std::hint::spin_loop();
        }
    }
}

extern "C" fn give(lock: &Spinlock, _node: *mut c_void) {
    lock.held.store(false, Ordering::Release);
}

static PLUGIN: Plugin = Plugin {
    version: 1,
    name: b"my-rust-lock\0".as_ptr().cast(),
    lock_size: std::mem::size_of::<Spinlock>(),
    node_size: 0,
    alignment: 0,
    init: None,
    init_node: None,
    lock: take,
    unlock: give,
    lock_shared: None,
    unlock_shared: None,
};

#[no_mangle]
extern "C" fn locklab_get_plugin() -> &'static Plugin {
    &PLUGIN
}
