//! Wherever one or two visitors are frozen, every other visit ends, and each value has one owner.

use elimstack_exchanger::{CollisionArray, EliminationArray, InlineArray, Pause};
use elimstack_testkit::stepper::VirtualThread;

use crate::Side::{self, Give, Take};
use crate::{Array, BRIEF, Factory, GLANCE, PATIENT, is_in_slot, post, test_arrays};

/// A visit is wait-free: a brief one never takes more steps than this.
const STEPS: usize = 60;

/// Panics unless the values that givers parted with are exactly those that takers got.
#[track_caller]
fn assert_balanced(results: &[(Side, Option<u32>)]) {
    let values = |taken: bool| {
        let of_side = results.iter().filter(|(side, _)| (*side == Take) == taken);
        let mut values: Vec<_> = of_side.filter_map(|(_, value)| *value).collect();
        values.sort_unstable();
        values
    };
    assert_eq!(values(false), values(true), "{results:?}");
}

/// Has a giver and a taker meet, whichever comes first.
fn assert_usable(array: Array<'_>) {
    for (early, late) in [(Give(8), Take), (Take, Give(8))] {
        let mut waiter = early.spawn(array, PATIENT, 0);
        post(&mut waiter);
        assert_eq!(late.spawn(array, PATIENT, 1).join(), Some(8), "the array is clogged");
        assert_eq!(waiter.join(), Some(8));
    }
}

/// Freezes the first visitor after `steps[0]` steps and then the second after `steps[1]`, and sends
/// `latecomers` in. Returns whether each of the two had steps left, and whether they met a partner.
fn play(
    array: Array<'_>,
    visitors: [(Side, Pause); 2],
    steps: [usize; 2],
    latecomers: [Side; 2],
) -> ([bool; 2], bool) {
    let mut frozen = visitors.map(|(side, pause)| side.spawn(array, pause, 0));
    let unfinished = [0, 1].map(|index| !frozen[index].run(steps[index]));

    let mut results = Vec::new();
    for side in latecomers {
        let mut latecomer = side.spawn(array, BRIEF, 1);
        assert!(latecomer.run(STEPS), "{side:?} is held up by {frozen:?}");
        results.push((side, latecomer.join()));
    }
    // The first to thaw has to finish while the other is still frozen.
    for (mut thread, (side, _)) in frozen.into_iter().zip(visitors) {
        assert!(thread.run(STEPS), "{side:?} is held up: {thread:?}");
        results.push((side, thread.join()));
    }
    assert_balanced(&results);
    assert_usable(array);
    (unfinished, results[2..].iter().any(|(_, value)| value.is_some()))
}

fn frozen_visitors_hold_nobody_up(array: Factory<'_>) {
    let mut plays = 0;
    for first in [Give(1), Take] {
        for second in [(Give(2), BRIEF), (Take, BRIEF), (Give(2), GLANCE), (Take, GLANCE)] {
            let mut met = false;
            for latecomers in [[Give(3), Take], [Take, Give(3)]] {
                let mut steps = [0, 0];
                loop {
                    let (unfinished, one_met) =
                        play(&*array(), [(first, BRIEF), second], steps, latecomers);
                    (met, plays) = (met | one_met, plays + 1);
                    steps = match unfinished {
                        [_, true] => [steps[0], steps[1] + 1],
                        [true, false] => [steps[0] + 1, 0],
                        [false, false] => break,
                    };
                }
            }
            assert!(met, "no frozen visitor was served: {first:?}, {second:?}");
        }
    }
    println!("{plays} pairs of frozen visitors");
}

test_arrays!(frozen_visitors_hold_nobody_up);

#[test]
fn others_meet_beside_a_slot_that_a_frozen_giver_holds() {
    let (slots, inline) = (EliminationArray::with_width(2), InlineArray::<_, 2>::new());
    for array in [&slots as Array<'_>, &inline, &CollisionArray::with_width(1)] {
        let mut frozen = Give(1).spawn(array, BRIEF, 0);
        // Its first step in the slot claims the cell.
        frozen.run_until(is_in_slot).expect("the giver never came to a slot");
        frozen.step();
        let mut pair = [Give(8).spawn(array, PATIENT, 1), Take.spawn(array, PATIENT, 2)];
        while pair.iter_mut().filter_map(VirtualThread::step).count() > 0 {}
        assert_eq!(pair.map(VirtualThread::join), [Some(8); 2]);
        assert_eq!(frozen.join(), None);
    }
}
