//! The memory contract, on schedules that stop and resume many threads at random steps, and by
//! counting steps.

use std::cell::Cell;

use elimstack::backoff::NoBackoff;
use elimstack::{Epoch, Hazard, Reclaim, Tagged, TreiberStack};
use fastrand::Rng;

use crate::actor::Actor;
use crate::calls::{Padded, Small};
use crate::heap;
use crate::support::contract::{at_any_time, light_traffic, when_emptied};

type Stack<T, R> = TreiberStack<T, R, NoBackoff>;

/// Counts the values that are in the stack or in a call.
#[derive(Default)]
struct InUse {
    now: Cell<usize>,
    peak: Cell<usize>,
}

impl InUse {
    fn add(&self, count: usize) {
        self.now.set(self.now.get() + count);
        self.peak.set(self.peak.get().max(self.now.get()));
    }

    fn remove(&self, count: usize) {
        self.now.set(self.now.get() - count);
    }
}

/// Makes one random call, which leads towards `depth` values.
fn call<const N: usize, R: Reclaim>(
    stack: &Stack<Padded<N>, R>,
    in_use: &InUse,
    depth: usize,
    random: &mut Rng,
) {
    let pushes = (random.u8(..8) == 0) != (in_use.now.get() < depth);
    match (pushes, random.u8(..16), random.usize(1..40)) {
        (true, 0, count) => {
            in_use.add(count);
            stack.push_all((0..count as u64).map(Padded::new));
        }
        (true, ..) => {
            in_use.add(1);
            stack.push(Padded::new(0));
        }
        (false, 0, max) => in_use.remove(stack.pop_many(max).count()),
        (false, 1, 1) if depth == 0 => in_use.remove(stack.pop_all().count()),
        (false, ..) => in_use.remove(stack.pop().into_iter().count()),
    }
}

/// Swings a stack between empty and `depth`. Of its threads, most are stopped in mid-call at any
/// time, for any time, and some end and are replaced.
fn stop_and_resume<const N: usize, R: Reclaim>(name: &str, depth: usize, seed: u64) {
    const THREADS: usize = 24;
    let (stack, in_use) = (&Stack::<Padded<N>, R>::default(), &InUse::default());
    let (goal, mut random) = (&Cell::new(0), Rng::with_seed(seed));
    let mut actors: Vec<_> = (0..THREADS as u64).map(Actor::new).collect();
    let start = heap::live();
    let heap = || (heap::live() - start).max(0) as usize;
    let (mut stops, mut highest) = (0, 0);

    for swing in 0..6 {
        goal.set(if swing % 2 == 0 { depth } else { 0 });
        // Some threads get no step at all in this swing.
        random.shuffle(&mut actors);
        let awake = random.usize(2..=THREADS);
        while in_use.now.get().abs_diff(goal.get()) > 40 * THREADS {
            let actor = &mut actors[random.usize(..awake)];
            if actor.next().is_none() {
                if random.u8(..32) == 0 {
                    actor.dismiss();
                    actor.finish();
                    *actor = Actor::new(random.u64(..));
                }
                let mut random = random.fork();
                actor.assign(move || {
                    (0..random.u8(..)).for_each(|_| call(stack, in_use, goal.get(), &mut random));
                });
            }
            for _ in 0..random.choice([1, 10, 100, 3000]).map_or(0, |most| random.usize(..=most)) {
                actor.step();
                highest = highest.max(heap());
                // Under `Epoch` a thread that is stopped in a pop is a pinned reader.
                let bound = at_any_time::<Padded<N>>(in_use.peak.get(), THREADS);
                assert!(name == "epoch" || heap() <= bound, "seed {seed}: {} of {bound}", heap());
            }
            stops += usize::from(actor.next().is_some());
        }
    }
    assert!(stops > 100, "only {stops} threads were stopped in mid-call");

    // The threads stay stopped while the stack is emptied, unless they would be pinned readers.
    if name == "epoch" {
        actors.iter_mut().for_each(|actor| while actor.step().is_some() {});
    }
    stack.clear();
    if name == "epoch" {
        for _ in 0..light_traffic::<Padded<N>>(highest / size_of::<Padded<N>>()) {
            stack.push(Padded::new(0));
            stack.pop();
        }
    }
    if name != "tagged" {
        let bound = when_emptied::<Padded<N>>(highest / size_of::<Padded<N>>(), THREADS + 1);
        assert!(highest > bound || N == 0, "the stack never grew enough to show anything");
        assert!(heap() <= bound, "seed {seed}: {} of {bound} were kept", heap());
    }
    // What the test's own pops took was not counted.
    in_use.add(highest);
}

/// No thread ever stops, and each empties its nodes in private, as fast as all the others.
/// Nodes that were pushed one by one have to be retired, and most of a batch's do not.
fn drain_in_lockstep<const N: usize, R: Reclaim>(batch: u64, is_one_push: bool) {
    const THREADS: usize = 16;
    let (stack, in_use) = (&Stack::<Padded<N>, R>::default(), &InUse::default());
    let mut actors: Vec<_> = (0..THREADS as u64).map(Actor::new).collect();
    let start = heap::live();
    for actor in &mut actors {
        actor.assign(move || {
            for _ in 0..40 {
                let values = (0..batch).map(Padded::new).inspect(|_| in_use.add(1));
                if is_one_push {
                    stack.push_all(values);
                } else {
                    values.for_each(|value| stack.push(value));
                }
                stack.pop_all().for_each(|_| in_use.remove(1));
            }
        });
    }
    while actors.iter_mut().filter_map(Actor::step).count() > 0 {
        let bound = at_any_time::<Padded<N>>(in_use.peak.get(), THREADS) as isize;
        assert!(heap::live() - start <= bound, "{} of {bound}", heap::live() - start);
    }
}

/// The most steps that one call takes while a stack fills to `depth` and drains, twice.
fn longest_call<R: Reclaim>(depth: usize) -> usize {
    let (stack, steps, longest) = (&Stack::<Small, R>::default(), &Cell::new(0), &Cell::new(0));
    let mut actor = Actor::new(0);
    actor.assign(move || {
        for call in 0..4 * depth {
            steps.set(0);
            if call / depth % 2 == 0 {
                stack.push(Padded::new(0));
            } else {
                stack.pop().expect("the stack has a value");
            }
            longest.set(longest.get().max(steps.get()));
        }
    });
    while actor.step().is_some() {
        steps.set(steps.get() + 1);
    }
    longest.get()
}

/// The steps that two threads take to pass values to and fro, beside `idle` that have used the
/// stack.
fn steps_beside<const N: usize, R: Reclaim>(idle: u64) -> usize {
    let stack = &Stack::<Padded<N>, R>::default();
    let mut crowd: Vec<_> = (0..idle + 2).map(Actor::new).collect();
    for actor in &mut crowd {
        actor
            .assign(|| stack.push_all((0..2).map(Padded::new)))
            .assign(|| _ = stack.pop())
            .finish();
    }
    let [.., first, second] = &mut crowd[..] else { unreachable!() };
    let mut round = || {
        first.assign(|| stack.push(Padded::new(0))).finish().len()
            + second.assign(|| _ = stack.pop()).finish().len()
    };
    (0..40_000).map(|_| round()).sum()
}

/// The steps of one thread's pairs, after `idle` others have used another stack.
fn steps_after<R: Reclaim>(idle: u64) -> usize {
    let [used, stack] = &[(); 2].map(|()| Stack::<Small, R>::default());
    let mut crowd: Vec<_> = (0..=idle).map(Actor::new).collect();
    crowd.iter_mut().for_each(|actor| _ = actor.assign(|| used.push(Padded::new(0))).finish());
    let pairs = || {
        for _ in 0..2000 {
            stack.push(Padded::new(0));
            stack.pop();
        }
    };
    crowd[idle as usize].assign(pairs).finish().len()
}

macro_rules! strategies {
    ($($name:ident: $strategy:ty),+) => {$(
        mod $name {
            use super::*;

            const NAME: &str = stringify!($name);

            #[test]
            fn the_bounds_hold_while_many_threads_stop_and_resume() {
                for seed in 0..3 {
                    stop_and_resume::<0, $strategy>(NAME, 20_000, seed);
                    stop_and_resume::<1000, $strategy>(NAME, 20_000, seed);
                    stop_and_resume::<4072, $strategy>(NAME, 6000, seed);
                    stop_and_resume::<4088, $strategy>(NAME, 6000, seed);
                }
            }

            #[test]
            fn recycling_keeps_up_with_many_threads_that_drain_at_once() {
                drain_in_lockstep::<0, $strategy>(4000, true);
                drain_in_lockstep::<4088, $strategy>(100, true);
                drain_in_lockstep::<0, $strategy>(400, false);
                drain_in_lockstep::<4088, $strategy>(20, false);
            }

            /// Linking or walking a slab takes a step for each of its 510 nodes.
            #[test]
            fn no_call_takes_more_steps_on_a_larger_stack() {
                for depth in [3000, 300_000] {
                    let steps = longest_call::<$strategy>(depth);
                    assert!((510..2000).contains(&steps), "{steps} steps at {depth} values");
                }
            }

            /// Under `Epoch` this covers only our own code. The collector's visits are no steps.
            #[test]
            fn idle_threads_add_next_to_no_steps() {
                for steps in [steps_beside::<0, $strategy>, steps_beside::<4000, $strategy>, steps_after::<$strategy>] {
                    let (alone, crowded) = (steps(0), steps(1000));
                    assert!(crowded * 100 < alone * 115, "{alone} steps became {crowded}");
                }
            }
        }
    )+};
}

strategies!(hazard: Hazard, tagged: Tagged, epoch: Epoch);
