//! The stacks that grow.

use std::hint::black_box;
use std::time::Duration;

use elimstack::backoff::{Backoff, Pause, Round};
use elimstack::{Epoch, Hazard, Stack, Tagged, TreiberStack};
use elimstack_testkit::copies::{Large, SIZE, assert_few, assert_filled};

/// Sends every call down the contended path, and into the array if there is one.
#[derive(Default)]
struct Detour;

impl Backoff for Detour {
    fn pause(&self, _: Round) -> Pause {
        Pause::new(Duration::from_micros(1))
    }

    fn collides_first(&self) -> bool {
        true
    }
}

macro_rules! check {
    ($($type:ty),*) => {$({
        let stack = <$type>::default();
        let what = stringify!($type);
        // Twice, because a thread's first call takes another path.
        assert_few(what, || {
            for byte in 0..2 {
                stack.push([black_box(byte); SIZE]);
                assert_filled(stack.pop().as_ref(), byte);
            }
        });
        assert_few(&format!("{what}, push_all"), || {
            stack.push_all((0..3).map(|byte| [black_box(byte); SIZE]));
        });
        assert_few(&format!("{what}, pop_many"), || {
            assert_filled(stack.pop_many(2).next().as_ref(), 2);
        });
        assert_few(&format!("{what}, clear"), || stack.clear());
        stack.push([3; SIZE]);
        let mut stack = Some(stack);
        assert_few(&format!("{what}, shrink_to_fit"), || stack.as_mut().unwrap().shrink_to_fit());
        assert_few(&format!("{what}, into_iter"), || {
            assert_filled(stack.take().unwrap().into_iter().next().as_ref(), 3);
        });
    })*};
}

#[test]
fn a_stack_needs_few_copies() {
    check!(Stack<Large, Hazard>, Stack<Large, Tagged>, Stack<Large, Epoch>);
    check!(Stack<Large, Hazard, Detour>);
}

#[test]
fn a_treiber_stack_needs_few_copies() {
    check!(TreiberStack<Large, Hazard>, TreiberStack<Large, Tagged>, TreiberStack<Large, Epoch>);
    check!(TreiberStack<Large, Hazard, Detour>);
}

#[test]
fn a_single_attempt_needs_few_copies() {
    let stack = TreiberStack::<Large>::new();
    assert_few("try_push", || assert!(stack.try_push([black_box(1); SIZE]).is_ok()));
    assert_few("try_pop", || assert_filled(stack.try_pop().as_ref().unwrap().as_ref(), 1));
}
