//! Stacks in the places that interrupt other code: a global allocator and a signal handler.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

#[macro_use]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use elimstack::ArrayStack;
use elimstack::backoff::{Adaptive, Backoff, Outcome, Pause, Round};
use support::scaled;
use support::workload::{keep_busy, together};

/// What a fixed stack makes of the default policy, with a count of the calls that have lost.
struct Counted(Adaptive, AtomicUsize);

impl Counted {
    const fn new() -> Self {
        Self(Adaptive::new(), AtomicUsize::new(0))
    }

    fn stand_in(&self) -> &dyn Backoff {
        self.0.without_thread_locals().unwrap_or(&self.0)
    }

    fn losers(&self) -> usize {
        self.1.load(Relaxed)
    }
}

impl Backoff for Counted {
    fn pause(&self, round: Round) -> Pause {
        self.1.fetch_add(usize::from(round.losses == 1), Relaxed);
        self.stand_in().pause(round)
    }

    fn observe(&self, outcome: Outcome) {
        self.stand_in().observe(outcome);
    }
}

/// The size and alignment of the blocks that are recycled.
const BLOCK: Layout = Layout::new::<[u64; 13]>();

struct Block(*mut u8);

// SAFETY: a free block belongs to no thread.
unsafe impl Send for Block {}

static FREE_LIST: ArrayStack<Block, 8, Counted> = ArrayStack::with_backoff(Counted::new());

thread_local! {
    /// Runs once in each call to the allocator, unless that call is its own.
    static HOOK: Cell<Option<fn()>> = const { Cell::new(None) };
    static IN_FREE_LIST: Cell<bool> = const { Cell::new(false) };
}

/// Recycles blocks of one size through `FREE_LIST`, and aborts if that calls the allocator.
struct Recycler;

#[global_allocator]
static ALLOCATOR: Recycler = Recycler;

impl Recycler {
    fn enter<R>(use_free_list: impl FnOnce() -> R) -> R {
        if let Some(hook) = HOOK.take() {
            hook();
            HOOK.set(Some(hook));
        }
        if IN_FREE_LIST.replace(true) {
            std::process::abort();
        }
        let result = use_free_list();
        IN_FREE_LIST.set(false);
        result
    }
}

// SAFETY: every block comes from `System` with the layout that is asked for, and has one owner.
unsafe impl GlobalAlloc for Recycler {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let recycled = Self::enter(|| (layout == BLOCK).then(|| FREE_LIST.pop()).flatten());
        // SAFETY: the caller's obligations are those of `System`.
        recycled.map_or_else(|| unsafe { System.alloc(layout) }, |block| block.0)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !Self::enter(|| layout == BLOCK && FREE_LIST.push(Block(block)).is_ok()) {
            // SAFETY: the block came from `System` with this layout.
            unsafe { System.dealloc(block, layout) }
        }
    }
}

#[test]
fn an_array_stack_is_the_free_list_of_the_global_allocator() {
    together(4, |index| {
        let mark = [index as u64; 13];
        keep_busy(scaled(20_000), &|| FREE_LIST.backoff().losers() >= 3, &mut || {
            let blocks = std::hint::black_box([(); 3].map(|()| Box::new(mark)));
            assert!(blocks.iter().all(|block| **block == mark), "two threads got one block");
        });
    });
}

/// The sum of the values that went into a stack, less those that came out.
struct Balance(AtomicU64);

impl Balance {
    fn add(&self, value: u64) -> u64 {
        self.0.fetch_add(value, Relaxed);
        value
    }

    fn subtract(&self, value: Option<u64>) {
        self.0.fetch_sub(value.unwrap_or(0), Relaxed);
    }
}

test_unbounded!(
    #[test]
    fn the_allocator_may_use_the_stack_that_called_it() {
        static STACK: LazyLock<Subject<u64>> = LazyLock::new(new);
        static BALANCE: Balance = Balance(AtomicU64::new(0));
        static NESTED: AtomicUsize = AtomicUsize::new(0);

        fn wave(len: usize) {
            (0..len).for_each(|_| STACK.push(BALANCE.add(fastrand::u64(..))));
            (0..len).for_each(|_| BALANCE.subtract(Some(STACK.pop().unwrap())));
        }
        fn nested() {
            NESTED.fetch_add(1, Relaxed);
            wave(if cfg!(miri) { 2 } else { 70 });
        }

        LazyLock::force(&STACK);
        together(2, |_| {
            HOOK.set(Some(nested));
            (0..3).for_each(|_| wave(scaled(50_000)));
            HOOK.set(None);
        });
        assert!(NESTED.load(Relaxed) > 0);
        assert_eq!((BALANCE.0.load(Relaxed), STACK.len(), STACK.pop()), (0, 0, None));
    }
);

#[cfg(all(unix, not(miri)))]
#[test]
fn a_signal_handler_may_use_the_array_stack_that_it_interrupts() {
    use std::os::unix::thread::JoinHandleExt;
    use std::time::Duration;

    use elimstack_testkit::patience::repeat_until;

    static STACK: ArrayStack<u64, 4, Counted> = ArrayStack::with_backoff(Counted::new());
    static BALANCE: Balance = Balance(AtomicU64::new(0));
    static NEXT: AtomicU64 = AtomicU64::new(1);

    fn push_and_pop() {
        BALANCE.subtract(STACK.push(BALANCE.add(NEXT.fetch_add(1, Relaxed))).err());
        BALANCE.subtract(STACK.pop());
    }
    extern "C" fn handler(_: libc::c_int) {
        push_and_pop();
    }

    // SAFETY: the handler uses only atomics and the stack, and nothing else here uses this signal.
    unsafe { libc::signal(libc::SIGUSR1, handler as *const () as libc::sighandler_t) };
    // One thread uses the stack, so it can only lose a race to its own handler.
    let worker = std::thread::spawn(|| {
        // Long stretches without a yield, or on one CPU every signal would arrive during one.
        repeat_until("the handler has won races", || {
            (0..100_000).for_each(|_| push_and_pop());
            STACK.backoff().losers() >= 20
        });
    });
    while !worker.is_finished() {
        // SAFETY: the thread has not been joined, so its handle is valid.
        unsafe { libc::pthread_kill(worker.as_pthread_t(), libc::SIGUSR1) };
        std::thread::sleep(Duration::from_micros(50));
    }
    worker.join().unwrap();
    assert_eq!((BALANCE.0.load(Relaxed), STACK.len()), (0, 0));
}
