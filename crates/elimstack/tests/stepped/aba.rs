//! A thread stops before its CAS. Others remove A and B from the list, and put A back.
//!
//! A node is known by the address at which a push writes its value.

use std::collections::HashSet;
use std::rc::Rc;

use elimstack::BoundedStack;
use elimstack_testkit::stepper::{Access, Kind};

use crate::Single;
use crate::actor::{Actor, swings_a_head};
use crate::calls::Call::{self, Pop, PopAll, PopMany, Push, PushAll};
use crate::calls::{Subject, Trial};

fn touches_a_value(access: Access) -> bool {
    access.label == "value"
}

/// Whether the step touches the node's value, or the link that lies on one side of it.
fn touches(node: usize, access: Access) -> bool {
    (node - 8..node + size_of::<Single>() + 8).contains(&access.address)
}

/// Runs a pop until it has read what follows `top`, and stops it before the CAS that installs that.
fn stop_before_removal(popper: &mut Actor<'_>, top: usize) -> Access {
    popper.stop_before(|access| touches(top, access));
    popper.stop_before(swings_a_head)
}

/// The node that the last push among `steps` filled.
fn filled(steps: &[Access]) -> usize {
    steps.iter().rfind(|&&access| touches_a_value(access)).expect("nothing was pushed").address
}

fn first_touched(steps: &[Access]) -> usize {
    steps.iter().find(|&&access| touches_a_value(access)).expect("no value moved").address
}

fn push<'a>(actor: &mut Actor<'a>, trial: &Rc<Trial<'a>>) -> usize {
    filled(&actor.order(trial, &[Push]).finish())
}

/// Tries hard to get `node` on top, and tells whether it is there.
///
/// `owner` has removed it, and pushes until it gets only nodes that are not `known`. Then it pops
/// again, each node after `meddler` has been at it, so that `Hazard` has to scan.
fn bring_back<'a>(
    node: usize,
    known: &mut HashSet<usize>,
    [owner, meddler]: [&mut Actor<'a>; 2],
    trial: &Rc<Trial<'a>>,
) -> bool {
    for _ in 0..4 {
        let (mut depth, enough) = (0, known.len() + 6);
        while known.len() < enough {
            let top = push(owner, trial);
            if top == node {
                return true;
            }
            known.insert(top);
            depth += 1;
        }
        for _ in 0..depth {
            if push(meddler, trial) == node {
                return true;
            }
            meddler.order(trial, &[Pop]).finish();
            owner.order(trial, &[Pop]).finish();
        }
    }
    false
}

/// How the victim comes to stand before its CAS on A. `Hazard` protects each in a different way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Approach {
    /// Another thread pushed A.
    Stranger,
    /// The victim pushed A itself.
    Pusher,
    /// It did, and A is covered and uncovered after the victim has stopped.
    Covered,
    /// The victim has lost the race for the node above A.
    Loser,
}

/// Whether a strategy lets a node return while a pop stands before its CAS on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Return {
    AtOnce,
    AfterThePop,
}

fn at_the_top(stack: &dyn Subject, approach: Approach, removal: Call, expected: Return) {
    let trial = &Rc::new(Trial::new(stack));
    let [mut victim, mut other, mut keeper, mut meddler] = [0; 4].map(Actor::new);
    other.order(trial, &[Push, Push]).finish();
    let a = match approach {
        Approach::Stranger => push(&mut other, trial),
        Approach::Pusher | Approach::Covered => push(&mut victim, trial),
        Approach::Loser => {
            // In a batch the link to A is sure to be unmarked, so the loss leaves no protection.
            let two: &[_] = if stack.capacity().is_none() { &[PushAll(2)] } else { &[Push, Push] };
            let steps = other.order(trial, two).finish();
            stop_before_removal(victim.order(trial, &[Pop]), filled(&steps));
            other.order(trial, &[Pop]).finish();
            first_touched(&steps)
        }
    };
    if approach != Approach::Loser {
        victim.order(trial, &[Pop]);
    }
    let top = stop_before_removal(&mut victim, a).address;
    if approach == Approach::Covered {
        other.order(trial, &[Push, Pop]).finish();
    }

    assert_eq!(first_touched(&other.order(trial, &[removal]).finish()), a);
    if removal == Pop {
        // B stays in the keeper's hands, so a stale CAS that won would put an empty node on top.
        keeper.order(trial, &[Pop]).stop_before(touches_a_value);
    }
    let known = &mut HashSet::new();
    let came_back = bring_back(a, known, [&mut other, &mut meddler], trial);
    assert_eq!(came_back, expected == Return::AtOnce, "{approach:?}, {removal:?}");

    victim.step();
    let tries_again = victim.finish().iter().any(|access| access.address == top);
    assert!(tries_again, "{approach:?}: the stale CAS won");
    keeper.finish();
    if !came_back {
        // It was the stopped pop that kept A away, and no weakness of `bring_back`.
        // A may be in any thread's magazines, or handed off to any that held it.
        let mut actors = [&mut victim, &mut keeper, &mut meddler];
        let returns = (0..6).any(|turn| {
            let actor = &mut *actors[turn % 3];
            bring_back(a, known, [&mut other, actor], trial)
                || bring_back(a, known, [actor, &mut other], trial)
        });
        assert!(returns, "{approach:?}: A never returned");
    }
    other.conclude(trial);
}

/// The partial list has no tag, so a descriptor must stay off it while a pop stands before its CAS
/// on it.
fn at_the_partial_list<'a>(stack: &'a dyn Subject) {
    let trial = &Rc::new(Trial::new(stack));
    let [mut victim, mut other, mut keeper, mut meddler] = [0; 4].map(Actor::new);
    other.order(trial, &[Push; 12]).finish();
    meddler.order(trial, &[Pop; 12]).finish();

    let swings_the_list =
        |access: Access| access.kind == Kind::Cas && access.label == "partial list";
    let list = victim.order(trial, &[Push]).stop_before(swings_the_list).address;
    let steps = other.order(trial, &[Push]).finish();
    assert!(steps.iter().any(|it| it.kind == Kind::Cas && it.address == list), "A was not listed");
    // A slab can pass from one descriptor to another, so here A is known by its descriptor.
    let a = steps.iter().find(|it| it.label == "descriptor").expect("nothing was refilled").address;
    let refills_from_a =
        |steps: &[Access]| steps.iter().any(|it| it.kind == Kind::Update && it.address == a);
    // The keeper stays in its push, with B in its hands.
    keeper.order(trial, &[Push]).stop_before(touches_a_value);
    // A is flushed, which would put its descriptor at the front of the list again.
    other.order(trial, &[Push; 8]).finish();
    let mut goes_round = |other: &mut Actor<'a>, values: usize| {
        meddler.order(trial, &vec![Pop; values]).finish();
        // A thread keeps its last few nodes, and a hazard holds one back.
        for _ in 0..8 {
            other.order(trial, &[Push]).finish();
            meddler.order(trial, &[Pop]).finish();
        }
        refills_from_a(&other.order(trial, &[Push; 24]).finish())
    };
    assert!(!goes_round(&mut other, 9), "A came back while it was held");

    let steps = victim.finish();
    assert!(steps[1..].iter().any(|it| it.address == list), "the stale CAS won");
    assert!(refills_from_a(&steps) || goes_round(&mut other, 25), "A never returned");
    keeper.finish();
    other.conclude(trial);
}

const APPROACHES: [Approach; 4] =
    [Approach::Stranger, Approach::Pusher, Approach::Covered, Approach::Loser];

test_strategies! {
    #[test]
    fn a_stale_cas_on_the_top_loses() {
        let expected = if NAME.ends_with("tagged") { Return::AtOnce } else { Return::AfterThePop };
        for approach in APPROACHES {
            for removal in [Pop, PopMany(2), PopAll] {
                at_the_top(&new::<Single>(), approach, removal, expected);
            }
        }
    }

    #[test]
    fn a_stale_cas_on_the_partial_list_loses() {
        at_the_partial_list(&new::<Single>());
    }
}

#[test]
fn a_stale_cas_on_a_fixed_top_loses() {
    for approach in APPROACHES {
        for removal in [Pop, PopAll] {
            let stack = BoundedStack::<Single>::with_capacity(8);
            at_the_top(&stack, approach, removal, Return::AtOnce);
        }
    }
}
