//! The hook through which a scheduler runs virtual threads and sees what they do.

use core::alloc::Layout;
use core::cell::Cell;
use core::panic::Location;
use core::ptr::{self, NonNull};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::locals::Locals;

/// What a virtual thread is about to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An atomic load.
    Load,
    /// An atomic store weaker than `SeqCst`.
    Store,
    /// A compare-and-swap, which may then fail.
    Cas,
    /// Any other read-modify-write, or a `SeqCst` store, which costs the same.
    Update,
    /// A read of an `UnsafeCell`.
    Read,
    /// A write to an `UnsafeCell`.
    Write,
    /// A spin hint.
    Spin,
    /// A yield of the CPU.
    Yield,
    /// A sleep, timed or not.
    Park,
    /// A wake-up call to a sleeping thread.
    Unpark,
}

/// One step of a virtual thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// What the step does.
    pub kind: Kind,
    /// The first byte that it touches, or 0 if it touches none.
    pub address: usize,
    /// How many bytes it touches.
    pub size: usize,
    /// The innermost [`label!`](crate::label) around it, or the empty string.
    pub label: &'static str,
    /// The line of source that takes it, for the messages of failed tests.
    pub location: &'static Location<'static>,
}

/// One virtual thread's view of the machine.
///
/// Any method may switch to another virtual thread before it returns.
pub trait Scheduler {
    /// Called before each step, which takes effect when the call returns.
    fn access(&self, access: Access);

    /// Reads the thread's clock.
    fn nanoseconds(&self) -> u64;

    /// A seed for a random generator, different at each call.
    fn seed(&self) -> u64;

    /// Allocates a block.
    ///
    /// # Safety
    ///
    /// As for [`std::alloc::alloc`].
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract.
        unsafe { std::alloc::alloc(layout) }
    }

    /// Frees a block.
    ///
    /// # Safety
    ///
    /// As for [`std::alloc::dealloc`].
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract.
        unsafe { std::alloc::dealloc(block, layout) }
    }
}

/// A running virtual thread. It lives in the frame of [`run`].
struct Context<'a> {
    scheduler: &'a dyn Scheduler,
    locals: Locals,
    label: Cell<&'static str>,
}

/// Puts the enclosing label back when it is dropped.
#[derive(Debug)]
pub struct Label(&'static str);

impl Label {
    /// Gives the running virtual thread's steps this label.
    #[inline]
    pub fn enter(name: &'static str) -> Self {
        Self(with_label(|label| label.replace(name)))
    }
}

impl Drop for Label {
    #[inline]
    fn drop(&mut self) {
        with_label(|label| label.replace(self.0));
    }
}

#[inline]
fn with_label(f: impl FnOnce(&Cell<&'static str>) -> &'static str) -> &'static str {
    // SAFETY: `CURRENT` is set only while its context's `run` is below us on this stack.
    CURRENT.get().map_or("", |context| f(&unsafe { context.as_ref() }.label))
}

/// The scheduler of code outside any virtual thread. It never switches.
struct Host {
    /// Serves as the clock, in microseconds, and as the source of seeds.
    ticks: Cell<u64>,
}

impl Scheduler for Host {
    fn access(&self, _: Access) {}

    fn nanoseconds(&self) -> u64 {
        self.seed() * 1000
    }

    fn seed(&self) -> u64 {
        self.ticks.replace(self.ticks.get() + 1)
    }
}

std::thread_local! {
    /// Empty outside virtual threads, and while a scheduler has control.
    static CURRENT: Cell<Option<NonNull<Context<'static>>>> = const { Cell::new(None) };
    static HOST: Host = const { Host { ticks: Cell::new(0) } };
}

/// Runs `body` as a virtual thread, and then the destructors of its thread-locals.
///
/// # Safety
///
/// - The stack that this is called on may be switched away from only inside `scheduler`'s methods,
///   and must not be freed before this returns.
/// - If `scheduler` has an allocator of its own, no block may pass between that and another.
///
/// # Panics
///
/// If called from a virtual thread.
pub unsafe fn run<R>(scheduler: &dyn Scheduler, body: impl FnOnce() -> R) -> R {
    assert!(CURRENT.get().is_none(), "a virtual thread cannot run another");
    let context = Context { scheduler, locals: Locals::default(), label: Cell::new("") };
    CURRENT.set(Some(NonNull::from(&context).cast()));
    // Destructors take steps, and to switch stacks in mid-unwind would show the other virtual
    // threads a panic that is not theirs.
    let result = catch_unwind(AssertUnwindSafe(body));
    let exit = catch_unwind(AssertUnwindSafe(|| context.locals.destroy()));
    CURRENT.set(None);
    result.and_then(|value| exit.map(|()| value)).unwrap_or_else(|panic| resume_unwind(panic))
}

/// Hands control to the running thread's scheduler.
#[inline]
pub(super) fn ask<R>(question: impl FnOnce(&dyn Scheduler) -> R) -> R {
    /// Gives control back, even if the scheduler's allocator panics.
    struct Resume(NonNull<Context<'static>>);

    impl Drop for Resume {
        fn drop(&mut self) {
            CURRENT.set(Some(self.0));
        }
    }

    let Some(context) = CURRENT.take() else { return HOST.with(|host| question(host)) };
    let _resume = Resume(context);
    // SAFETY: `CURRENT` is set only while its context's `run` is below us on this stack.
    question(unsafe { context.as_ref() }.scheduler)
}

/// The running virtual thread's thread-locals, which live until that thread exits.
#[inline]
pub(super) fn locals() -> Option<NonNull<Locals>> {
    // SAFETY: as in `ask`.
    CURRENT.get().map(|context| NonNull::from(&unsafe { context.as_ref() }.locals))
}

/// Reports an access to `target`.
#[inline]
#[track_caller]
pub(super) fn touch<T>(kind: Kind, target: &T) {
    report(kind, ptr::from_ref(target).addr(), size_of::<T>());
}

/// Reports a step that touches no memory.
#[inline]
#[track_caller]
pub(super) fn wait(kind: Kind) {
    report(kind, 0, 0);
}

#[inline]
#[track_caller]
fn report(kind: Kind, address: usize, size: usize) {
    let (label, location) = (with_label(Cell::get), Location::caller());
    ask(|scheduler| scheduler.access(Access { kind, address, size, label, location }));
}
