//! A library for `loader.c`. Each subject makes one round of calls on a stack of its own, and
//! returns how many attempts have been lost there so far.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use elimstack::backoff::{Adaptive, Backoff, Pause, Round};
use elimstack::backoff::{Constant, Exponential, NoBackoff, SpinThenYield};
use elimstack::{ArrayStack, BoundedStack, Inline};
use elimstack_treiber::FixedTreiberStack;

const MICRO: Duration = Duration::from_micros(1);

/// The second pop finds the stack empty, and so looks for a push in the array.
macro_rules! make_calls {
    ($stack:expr) => {
        let _ = ($stack.push(1), $stack.is_full(), $stack.len(), $stack.pop(), $stack.pop());
        let _ = ($stack.push(2), $stack.pop_all().count(), $stack.is_empty(), $stack.clear());
    };
}

macro_rules! array_stacks {
    ($($name:ident: $policy:ty = $value:expr;)+) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name() -> u64 {
            static STACK: ArrayStack<u64, 2, $policy> = ArrayStack::with_backoff($value);
            make_calls!(STACK);
            STACK.stats().first_attempt_failures
        }
    )+};
}

array_stacks! {
    adaptive: Adaptive = Adaptive::new();
    shared_adaptive: &Adaptive = &SHARED;
    no_backoff: NoBackoff = NoBackoff;
    constant: Constant = Constant::new(Duration::from_micros(200));
    exponential: Exponential = Exponential::new(MICRO, Duration::from_micros(32));
    spin_then_yield: SpinThenYield = SpinThenYield::new(MICRO, 0);
    planted: WithThreadLocal = WithThreadLocal;
}

static SHARED: Adaptive = Adaptive::new();
static BOUNDED: OnceLock<BoundedStack<u64>> = OnceLock::new();

/// Runs before the first signal.
#[unsafe(no_mangle)]
pub extern "C" fn prepare() {
    BOUNDED.get_or_init(|| BoundedStack::with_capacity(2));
}

#[unsafe(no_mangle)]
pub extern "C" fn bounded() -> u64 {
    let stack = BOUNDED.get().expect("the loader has called `prepare`");
    make_calls!(stack);
    stack.stats().first_attempt_failures
}

#[unsafe(no_mangle)]
pub extern "C" fn treiber() -> u64 {
    static STACK: FixedTreiberStack<u64, Inline<2>, Counted> =
        FixedTreiberStack::inline(Counted(Adaptive::new(), AtomicU64::new(0)));
    make_calls!(STACK);
    STACK.backoff().1.load(Relaxed)
}

/// Counts the calls that have lost, for a stack that has no `stats`.
struct Counted(Adaptive, AtomicU64);

impl Backoff for Counted {
    fn pause(&self, round: Round) -> Pause {
        self.0.pause(round)
    }

    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        self.1.fetch_add(1, Relaxed);
        self.0.without_thread_locals()
    }
}

/// What the loader must catch.
struct WithThreadLocal;

impl Backoff for WithThreadLocal {
    fn pause(&self, _: Round) -> Pause {
        thread_local!(static PAUSES: Cell<u32> = const { Cell::new(0) });
        Pause::new(MICRO * (PAUSES.replace(PAUSES.get() + 1) % 4))
    }
}
