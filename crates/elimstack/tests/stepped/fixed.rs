//! The places of a fixed stack: none is given out twice, and none is withheld.

use std::rc::Rc;
use std::time::Duration;

use elimstack::BoundedStack;
use elimstack_testkit::history::Operation;
use elimstack_testkit::stepper::{Access, Kind};

use crate::actor::{Actor, finish_together, swings_a_head};
use crate::calls::Call::{Pop, PopAll, Push};
use crate::calls::{Small, Trial};
use crate::freeze::Scene;
use crate::support::policies::{Borrowed, Probe};

fn writes_a_value(access: Access) -> bool {
    access.kind == Kind::Write && access.label == "value"
}

fn filled(steps: &[Access]) -> usize {
    steps.iter().rfind(|&&access| writes_a_value(access)).expect("nothing was pushed").address
}

#[test]
fn a_stale_cas_on_the_free_list_loses() {
    let stack = BoundedStack::<Small>::with_capacity(4);
    let trial = &Rc::new(Trial::new(&stack));
    let [mut victim, mut other, mut keeper] = [0; 3].map(Actor::new);
    // No spare, and three nodes on the list: A, B and another.
    other.order(trial, &[Push; 4]).order(trial, &[Pop; 4]).order(trial, &[Push]).finish();

    let list = victim.order(trial, &[Push]).stop_before(swings_a_head).address;
    let a = filled(&other.order(trial, &[Push]).finish());
    // The keeper stays in its push, with B in its hands.
    keeper.order(trial, &[Push]).stop_before(writes_a_value);
    // The third node becomes the spare and A goes back on the list. Then the spare is taken again.
    other.order(trial, &[Push, Pop, Pop, Push]).finish();

    victim.step();
    let steps = victim.finish();
    assert!(steps.iter().any(|access| access.address == list), "the stale CAS won");
    assert_eq!(filled(&steps), a, "A was not at the front again");
    keeper.finish();
    other.order(trial, &[Push]).conclude(trial);
}

#[test]
fn is_full_is_not_misled_by_a_push_that_has_not_linked() {
    let stack = BoundedStack::<Small>::with_capacity(2);
    let trial = &Rc::new(Trial::new(&stack));
    let [mut asker, mut other, mut pusher] = [0; 3].map(Actor::new);
    let a = filled(&other.order(trial, &[Push]).finish());

    asker.assign(|| assert!(!stack.is_full(), "it never had two values"));
    asker.stop_before(|access| access.label == "depth");
    other.order(trial, &[Pop]).finish();
    assert_eq!(pusher.order(trial, &[Push]).stop_before(writes_a_value).address, a);
    other.order(trial, &[Push]).finish();
    // The node that the asker saw on top now has a depth of two.
    pusher.stop_before(swings_a_head);
    asker.finish();

    pusher.finish();
    asker.assign(|| assert!(stack.is_full())).finish();
    other.conclude(trial);
}

#[test]
fn a_push_whose_value_was_taken_holds_no_place() {
    let probe = Probe::waiting(Duration::from_secs(1));
    let stack = BoundedStack::<Small, _>::with_capacity_and_backoff(2, &probe as Borrowed<'_>);
    let trial = &Rc::new(Trial::new(&stack));
    let [mut giver, mut other] = [0; 2].map(Actor::new);
    giver.order(trial, &[Push]).stop_before(swings_a_head);
    other.order(trial, &[Push, Pop]).finish();
    giver.stop_before(|access| access.kind == Kind::Load && access.label == "slot");

    other.order(trial, &[Pop, Push, Push]).finish();
    assert_eq!(probe.eliminations(), 1);
    assert!(!trial.history.operations().iter().any(|it| matches!(it, Operation::Full(_))));
    giver.finish();
    other.conclude(trial);
}

#[test]
fn pop_all_and_the_free_list_hold_nobody_up() {
    let before = &[Push, Push, Push, Push, Pop, Pop, Push];
    for victim in [&[PopAll][..], &[Push, Push], &[Pop, Pop]] {
        for upsets in [0b00, 0b01, 0b10] {
            let frozen_at = Scene { before, victim, upsets }.freeze_everywhere(
                &|| Box::new(BoundedStack::<Small>::with_capacity(5)),
                |trial, others| {
                    others[0].order(trial, &[Push, Push, Push, PopAll]);
                    others[1].order(trial, &[Pop, Push, Pop]);
                    finish_together(others)
                },
            );
            assert!(frozen_at.unwrap().into_iter().any(|it| it.label == "spare"));
        }
    }
}
