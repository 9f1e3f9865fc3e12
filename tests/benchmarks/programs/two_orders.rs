//! Two threads take two mutexes in opposite orders, while the main thread keeps waking.

use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::Duration;

static ACCOUNTS: Mutex<u64> = Mutex::new(0);
static JOURNAL: Mutex<u64> = Mutex::new(0);
static BOTH_HOLD_ONE: Barrier = Barrier::new(2);

#[inline(never)]
fn deposit() {
    let mut accounts = ACCOUNTS.lock().unwrap();
    BOTH_HOLD_ONE.wait();
    *JOURNAL.lock().unwrap() += 1;
    *accounts += 1;
}

#[inline(never)]
fn audit() {
    let mut journal = JOURNAL.lock().unwrap();
    BOTH_HOLD_ONE.wait();
    *journal += *ACCOUNTS.lock().unwrap();
}

fn main() {
    thread::spawn(deposit);
    thread::spawn(audit);
    loop {
        thread::sleep(Duration::from_millis(100));
    }
}
