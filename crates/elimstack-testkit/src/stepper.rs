//! Virtual threads that a test advances by hand, one step at a time.
//!
//! A step is one use of `elimstack-sync`: an access to an atomic or a cell, a spin hint, a yield or
//! a park. Between calls, a thread stands just before its next step, so one that is never advanced
//! again is frozen there. The test's own code runs unobserved, and may use the same data meanwhile.
//!
//! A thread's clock gains a microsecond at each reading and a millisecond at each park. The same
//! script gives the same steps on every run.

use std::alloc::Layout;
use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use elimstack_sync::hook::{self, Scheduler};
pub use elimstack_sync::hook::{Access, Kind};

/// The most steps that a thread takes in one call that names no budget.
pub const BUDGET: usize = 1_000_000;

thread_local! {
    static ALLOCATIONS_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
    static CLOCKS_RUN: Cell<bool> = const { Cell::new(true) };
}

/// Starts or stops the clocks of this test's virtual threads.
pub fn let_clocks_run(they_run: bool) {
    CLOCKS_RUN.set(they_run);
}

/// Lets this test's virtual threads allocate `count` times through the shim, and has the next
/// allocation panic. Later ones succeed again. With none, no allocation fails.
pub fn fail_allocation_after(count: Option<usize>) {
    ALLOCATIONS_LEFT.set(count);
}

/// Starts a virtual thread, and runs it up to its first step.
///
/// All threads started this way draw the same random numbers, so they pick the same slots.
pub fn spawn<'env, T: 'env>(body: impl FnOnce() -> T + 'env) -> VirtualThread<'env, T> {
    spawn_seeded(0, body)
}

/// Like [`spawn`], with random numbers that follow from `seed`.
pub fn spawn_seeded<'env, T: 'env>(
    seed: u64,
    body: impl FnOnce() -> T + 'env,
) -> VirtualThread<'env, T> {
    let start = move |yielder: &Yielder<(), Access>, ()| {
        let scheduler = Stepping { yielder, clock: Cell::new(0), seed: Cell::new(seed << 16) };
        // SAFETY: only `Stepping::access` switches stacks, the stack of an unfinished thread is
        // leaked, and the allocator is the global one.
        unsafe { hook::run(&scheduler, body) }
    };
    // SAFETY: the coroutine is resumed only through the `VirtualThread`, which cannot outlive
    // `'env`. An unfinished one is never unwound or freed.
    let coroutine = unsafe { Coroutine::with_stack_unchecked(DefaultStack::default(), start) };
    let mut thread = VirtualThread {
        coroutine: Some(coroutine),
        next: None,
        result: None,
        steps: 0,
        env: PhantomData,
    };
    thread.resume();
    thread
}

/// A thread that runs only when told to. Its panic comes out of the call that advanced it.
///
/// Dropping an unfinished thread lets it finish. One that cannot within [`BUDGET`] steps is leaked.
pub struct VirtualThread<'env, T> {
    /// Empty only during the drop.
    coroutine: Option<Coroutine<(), Access, T>>,
    next: Option<Access>,
    result: Option<T>,
    steps: usize,
    env: PhantomData<&'env ()>,
}

impl<T> VirtualThread<'_, T> {
    /// The step that the thread stands before, or `None` if it has finished.
    pub fn next_access(&self) -> Option<Access> {
        self.next
    }

    /// Whether the body and the destructors of its thread-locals have returned.
    pub fn is_finished(&self) -> bool {
        self.next.is_none()
    }

    /// The number of steps taken so far.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Takes one step and returns it, or returns `None` if the thread has finished.
    pub fn step(&mut self) -> Option<Access> {
        let taken = self.next.take()?;
        self.steps += 1;
        self.resume();
        Some(taken)
    }

    /// Takes at most `budget` steps, and tells whether the thread has finished.
    #[must_use]
    pub fn run(&mut self, budget: usize) -> bool {
        for _ in 0..budget {
            if self.step().is_none() {
                break;
            }
        }
        self.is_finished()
    }

    /// Stops before the first step that `wanted` accepts, which may be the next one, and returns
    /// it. Returns `None` if the thread finishes first.
    ///
    /// # Panics
    ///
    /// If neither happens within [`BUDGET`] steps.
    #[track_caller]
    pub fn run_until(&mut self, mut wanted: impl FnMut(Access) -> bool) -> Option<Access> {
        for _ in 0..BUDGET {
            if wanted(self.next?) {
                return self.next;
            }
            self.step();
        }
        panic!("stuck after {BUDGET} steps: {self:?}");
    }

    /// Runs the thread to its end, and returns its result.
    ///
    /// # Panics
    ///
    /// If that takes more than [`BUDGET`] steps.
    #[track_caller]
    pub fn join(mut self) -> T {
        self.run_until(|_| false);
        self.result.take().expect("the thread has panicked")
    }

    fn resume(&mut self) {
        match self.coroutine.as_mut().expect("the thread is not being dropped").resume(()) {
            CoroutineResult::Yield(access) => self.next = Some(access),
            CoroutineResult::Return(result) => self.result = Some(result),
        }
    }
}

impl<T> Drop for VirtualThread<'_, T> {
    fn drop(&mut self) {
        // Unwinding it would not do: no code expects an atomic access to panic.
        let finished = self.run(if std::thread::panicking() { 0 } else { BUDGET });
        if !finished {
            std::mem::forget(self.coroutine.take());
        }
    }
}

impl<T> fmt::Debug for VirtualThread<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VirtualThread")
            .field("steps", &self.steps)
            .field("next", &self.next)
            .finish_non_exhaustive()
    }
}

/// The scheduler that hands every step back to the test.
struct Stepping<'a> {
    yielder: &'a Yielder<(), Access>,
    clock: Cell<u64>,
    seed: Cell<u64>,
}

impl Scheduler for Stepping<'_> {
    fn access(&self, access: Access) {
        self.yielder.suspend(access);
        if access.kind == Kind::Park && CLOCKS_RUN.get() {
            self.clock.set(self.clock.get() + 1_000_000);
        }
    }

    fn nanoseconds(&self) -> u64 {
        self.clock.replace(self.clock.get() + if CLOCKS_RUN.get() { 1_000 } else { 0 })
    }

    fn seed(&self) -> u64 {
        self.seed.replace(self.seed.get().wrapping_add(1))
    }

    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let left = ALLOCATIONS_LEFT.get();
        ALLOCATIONS_LEFT.set(left.and_then(|left| left.checked_sub(1)));
        if left == Some(0) {
            std::panic::resume_unwind(Box::new("the allocation has failed"));
        }
        // SAFETY: the caller keeps the contract.
        unsafe { std::alloc::alloc(layout) }
    }
}
