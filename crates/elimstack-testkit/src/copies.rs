//! Measures how many copies of a large value a call keeps on the call stack.

use std::ffi::c_void;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{ptr, thread};

/// A value that dwarfs everything else in a frame.
pub type Large = [u8; SIZE];
/// The size of a [`Large`].
pub const SIZE: usize = 1 << 16;
/// The most copies that a call may need, its caller's included: what the standard channel needs.
pub const LIMIT: usize = if cfg!(debug_assertions) { 17 } else { 3 };

const PAINT: u8 = 0xA5;

/// Aligned to a page of any size that is in use.
#[derive(Clone)]
#[repr(align(65536))]
struct Slab(Large);

struct Job<'a> {
    work: &'a mut (dyn FnMut() + Send),
    result: thread::Result<()>,
}

/// Runs `work` on a new thread, and returns how many [`Large`]s would fill the call stack that it
/// used, to the nearest one. A panic in `work` comes out of this call.
pub fn needed(mut work: impl FnMut() + Send) -> usize {
    (depth(&mut work).saturating_sub(depth(&mut || ())) + SIZE / 2) / SIZE
}

/// Runs `work` as [`needed`] does, and prints the count.
///
/// # Panics
///
/// If that is more than [`LIMIT`].
#[track_caller]
pub fn assert_few(what: &str, work: impl FnMut() + Send) {
    let copies = needed(work);
    println!("{what}: {copies} copies");
    assert!(copies <= LIMIT, "{what} needs {copies} copies, and the limit is {LIMIT}");
}

/// Checks that `value` is `[byte; SIZE]`, without copying it.
#[track_caller]
pub fn assert_filled(value: Option<&Large>, byte: u8) {
    assert!(black_box(value).expect("there is no value").iter().all(|&each| each == byte));
}

/// Runs `work` on a painted call stack, and returns how many bytes down the paint was touched.
fn depth(work: &mut (dyn FnMut() + Send)) -> usize {
    extern "C" fn start(job: *mut c_void) -> *mut c_void {
        // SAFETY: the job is this thread's until it has been joined.
        let job = unsafe { &mut *job.cast::<Job<'_>>() };
        job.result = catch_unwind(AssertUnwindSafe(&mut job.work));
        ptr::null_mut()
    }

    let mut stack = vec![Slab([PAINT; SIZE]); 128];
    let size = size_of_val(&stack[..]);
    let mut job = Job { work, result: Ok(()) };
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    let attributes = attributes.as_mut_ptr();
    // SAFETY: each call that succeeds initialises what the next one reads. The thread is joined
    // before its stack or its job is touched again.
    unsafe {
        assert_eq!(libc::pthread_attr_init(attributes), 0);
        assert_eq!(libc::pthread_attr_setstack(attributes, stack.as_mut_ptr().cast(), size), 0);
        let job = (&raw mut job).cast();
        assert_eq!(libc::pthread_create(thread.as_mut_ptr(), attributes, start, job), 0);
        assert_eq!(libc::pthread_join(thread.assume_init(), ptr::null_mut()), 0);
        libc::pthread_attr_destroy(attributes);
    }
    job.result.unwrap_or_else(|panic| resume_unwind(panic));
    let clean = stack.iter().take_while(|slab| slab.0 == [PAINT; SIZE]).count();
    size - clean * SIZE - stack[clean].0.iter().take_while(|&&byte| byte == PAINT).count()
}
