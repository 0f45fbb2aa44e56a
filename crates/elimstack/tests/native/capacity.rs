//! A fixed stack holds exactly what it was asked to.

use elimstack::{ArrayStack, BoundedStack};

use crate::support::policies::{Borrowed, Probe};
use crate::support::workload::{keep_busy, together};
use crate::support::{panic_of, scaled};

const MAX_CAPACITY: usize = BoundedStack::<()>::MAX_CAPACITY;

/// Fills a stack, checks that it refuses one more, and empties it. Twice, so that nodes are reused.
macro_rules! assert_holds {
    ($stack:expr, $capacity:expr) => {
        let (stack, capacity): (_, usize) = (&$stack, $capacity);
        for _ in 0..2 {
            assert_eq!((stack.capacity(), stack.len()), (capacity, 0));
            assert!((0..capacity).all(|value| stack.push(value as u32).is_ok()));
            assert_eq!((stack.push(u32::MAX), stack.len()), (Err(u32::MAX), capacity));
            assert!(std::iter::from_fn(|| stack.pop()).eq((0..capacity as u32).rev()));
        }
    };
}

#[test]
fn small_capacities_are_exact() {
    for capacity in [0, 1, 2, 3, 4, 5, 255, 256, 257] {
        assert_holds!(BoundedStack::with_capacity(capacity), capacity);
    }
    assert_holds!(ArrayStack::<_, 0>::new(), 0);
    assert_holds!(ArrayStack::<_, 1>::new(), 1);
    assert_holds!(ArrayStack::<_, 256>::new(), 256);
}

#[test]
fn the_largest_capacities_are_exact() {
    for capacity in [MAX_CAPACITY - 1, MAX_CAPACITY].map(scaled) {
        let stack = BoundedStack::with_capacity(capacity);
        assert_eq!(std::iter::from_fn(|| stack.push(()).ok()).count(), capacity);
        assert_eq!((stack.len(), stack.capacity()), (capacity, capacity));
        assert_eq!((stack.pop(), stack.push(()), stack.push(())), (Some(()), Ok(()), Err(())));
    }
}

#[test]
fn a_capacity_past_the_limit_is_refused_with_the_limit() {
    for capacity in [MAX_CAPACITY + 1, usize::MAX] {
        let message = panic_of(|| BoundedStack::<u64>::with_capacity(capacity)).unwrap();
        assert!(message.contains(&MAX_CAPACITY.to_string()), "{message}");
    }
}

#[test]
fn an_array_stack_can_be_a_static() {
    static STACK: ArrayStack<u32, 3> = ArrayStack::new();
    assert_holds!(STACK, 3);
}

/// Has two threads each pop from a full stack and push back, which must never find it full.
macro_rules! assert_room_after_pop {
    ($probe:ident, $stack:expr) => {
        let $probe = Probe::adaptive();
        let stack = $stack;
        (0..4_u64).for_each(|value| stack.push(value).unwrap());
        together(2, |_| {
            keep_busy(scaled(200_000), &|| $probe.saw_contention(), &mut || {
                assert_eq!(stack.push(stack.pop().unwrap()), Ok(()));
            });
        });
        let mut values: Vec<_> = stack.into_iter().collect();
        values.sort_unstable();
        assert_eq!(values, [0, 1, 2, 3]);
    };
}

#[test]
fn a_pop_from_a_full_stack_makes_room_for_a_push() {
    assert_room_after_pop!(
        probe,
        BoundedStack::with_capacity_and_backoff(4, &probe as Borrowed<'_>)
    );
    assert_room_after_pop!(probe, ArrayStack::<_, 4, _>::with_backoff(&probe as Borrowed<'_>));
}
