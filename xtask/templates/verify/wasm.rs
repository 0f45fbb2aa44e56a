//! A module for `wasm.js`. Every wait in it is for a partner who cannot come, on a target that has
//! no clock.

use std::time::{Duration, Instant};

use elimstack::backoff::{Adaptive, Backoff, Exponential, Pause, Round};
use elimstack::{CollisionArray, Eliminate, EliminationArray};
use elimstack::{Epoch, Hazard, Reclaim, Stack, Tagged, TreiberStack};
use elimstack_exchanger::{Exchanger, InlineArray};

const WAITS: [Duration; 3] = [Duration::ZERO, Duration::from_micros(1), Duration::from_millis(20)];

#[unsafe(no_mangle)]
pub extern "C" fn exchanges_time_out() {
    let exchanger = Exchanger::new();
    assert_eq!(exchanger.try_exchange(7).unwrap_err().into_inner(), 7);
    for wait in WAITS {
        assert_eq!(exchanger.exchange_timeout(7, wait).unwrap_err().into_inner(), 7);
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn visits_time_out() {
    fn check(array: impl Eliminate<u8>) {
        for pause in WAITS.map(|wait| Pause::new(wait).then_yield()) {
            assert!(array.give(7, pause).is_err() && array.take(pause).is_err());
        }
    }
    check(EliminationArray::new());
    check(CollisionArray::new());
    check(InlineArray::<_, 4>::new());
}

/// Makes each call wait first, since a lone thread never loses.
struct Eager(Duration);

impl Backoff for Eager {
    fn pause(&self, _: Round) -> Pause {
        Pause::new(self.0)
    }

    fn collides_first(&self) -> bool {
        true
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn stacks_time_out() {
    fn check<R: Reclaim>(wait: Duration) {
        let stack = Stack::builder().reclaim::<R>().backoff(Eager(wait)).build();
        let treiber = TreiberStack::<_, R, _>::with_backoff(Eager(wait));
        stack.push(1);
        treiber.push(2);
        assert_eq!((stack.pop(), treiber.pop(), stack.pop()), (Some(1), Some(2), None));
    }
    for wait in WAITS {
        check::<Hazard>(wait);
        check::<Tagged>(wait);
        check::<Epoch>(wait);
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn policies_time_out() {
    let adaptive = Adaptive::new();
    let of_fixed_stacks = adaptive.without_thread_locals().unwrap_or(&adaptive);
    for policy in [&adaptive, of_fixed_stacks, &Exponential::default()] {
        (1..20).for_each(|losses| policy.pause(Round::new(losses, 4)).sit_out());
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn planted_clock() {
    std::hint::black_box(Instant::now());
}

#[unsafe(no_mangle)]
pub extern "C" fn planted_hang() {
    Pause::new(Duration::MAX).sit_out();
}
