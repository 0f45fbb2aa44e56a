//! Runs code as late in a thread's life as a program can rely on.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{env, ptr, thread};

struct Job<'a> {
    key: libc::pthread_key_t,
    /// The rounds of key destructors to let pass.
    rounds: u8,
    work: &'a (dyn Fn() + Sync),
    result: Option<thread::Result<()>>,
}

/// Runs `work` on a new thread, from a pthread key's destructor, after the standard library has
/// destroyed that thread's locals and its handle. A panic in `work` comes out of this call.
pub fn after_clean_up(work: &(dyn Fn() + Sync)) {
    unsafe extern "C" fn destroy(job: *mut c_void) {
        // SAFETY: the job is this thread's until it has been joined.
        let Job { key, rounds, work, result } = unsafe { &mut *job.cast::<Job<'_>>() };
        match rounds.checked_sub(1) {
            Some(left) => {
                *rounds = left;
                // SAFETY: the key exists until the thread has been joined.
                unsafe { libc::pthread_setspecific(*key, job) };
            }
            None => *result = Some(catch_unwind(AssertUnwindSafe(work))),
        }
    }

    // The standard library cleans up in the second round at the latest, under an older key than
    // this. From the third, a destructor that `work` registers runs in the fourth and last. By then
    // ThreadSanitizer has let go of the thread, so under it `work` runs a round earlier.
    let rounds = if env::var_os("TSAN_OPTIONS").is_some() { 1 } else { 2 };
    let mut job = Job { key: 0, rounds, work, result: None };
    // SAFETY: the key can be written.
    assert_eq!(unsafe { libc::pthread_key_create(&raw mut job.key, Some(destroy)) }, 0);
    let (key, address) = (job.key, (&raw mut job).expose_provenance());
    // SAFETY: the key exists, and the job outlives the thread.
    let arm =
        move || unsafe { libc::pthread_setspecific(key, ptr::with_exposed_provenance(address)) };
    assert_eq!(thread::spawn(arm).join().unwrap(), 0);
    // SAFETY: the only thread that used the key has ended.
    unsafe { libc::pthread_key_delete(key) };
    job.result.expect("the destructor never ran").unwrap_or_else(|panic| resume_unwind(panic));
}
