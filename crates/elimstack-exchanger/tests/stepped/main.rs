//! Visits and exchanges, one shared-memory step at a time: frozen threads, ABA in a slot, crowds.

#![cfg(all(elimstack_sim, feature = "std"))]

mod aba;
mod exchanger;
mod finding;
mod freeze;

use std::time::Duration;

use elimstack_exchanger::{Eliminate, Miss, Pause};
use elimstack_testkit::stepper::{Access, Kind, VirtualThread, spawn_seeded};

/// A few polls of the stepper's clock.
const BRIEF: Pause = Pause::new(Duration::from_micros(3));
/// Serves only a partner that is already there.
const GLANCE: Pause = Pause::new(Duration::ZERO);
const PATIENT: Pause = Pause::new(Duration::from_micros(200));

type Array<'a> = &'a dyn Eliminate<u32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Give(u32),
    Take,
}

impl Side {
    /// Makes one visit, and returns the value that changed hands, if any.
    fn visit(self, array: Array<'_>, pause: Pause) -> Option<u32> {
        let Self::Give(value) = self else { return array.take(pause).ok() };
        let back = array.give(value, pause).map_err(Miss::into_inner).err();
        assert!(back.is_none_or(|back| back == value), "gave {value} and got {back:?} back");
        back.is_none().then_some(value)
    }

    fn spawn(self, array: Array<'_>, pause: Pause, seed: u64) -> VirtualThread<'_, Option<u32>> {
        spawn_seeded(seed, move || self.visit(array, pause))
    }
}

/// Runs a visitor until it has posted, and waits.
#[track_caller]
fn post<T>(visitor: &mut VirtualThread<'_, T>) {
    visitor.run_until(|access| access.kind == Kind::Spin).expect("the visitor never waited");
}

fn is_in_slot(access: Access) -> bool {
    access.label == "slot"
}

/// Runs `check` on each kind of array. It is given a way to make them.
macro_rules! test_arrays {
    ($($check:ident),+) => {$(
        mod $check {
            use elimstack_exchanger::{CollisionArray, EliminationArray, InlineArray};

            #[test]
            fn elimination_array() {
                super::$check(&|| Box::new(EliminationArray::with_width(1)));
            }

            #[test]
            fn inline_array() {
                super::$check(&|| Box::new(InlineArray::<_, 1>::new()));
            }

            #[test]
            fn collision_array() {
                super::$check(&|| Box::new(CollisionArray::with_width(1)));
            }
        }
    )+};
}
use test_arrays;

type Factory<'a> = &'a dyn Fn() -> Box<dyn Eliminate<u32>>;
