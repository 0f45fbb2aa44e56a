//! Models of the exchanger.

use std::sync::Arc;
use std::time::Duration;

use elimstack_exchanger::{Exchanger, Timeout};
use elimstack_sync::futex;
use elimstack_testkit::model::{check, reach};
use loom::alloc::Track;

use crate::in_parallel;

#[derive(Clone, Copy)]
enum Call {
    Block,
    Try,
    /// Tries after a yield, which lets a waiter get past the outer slots.
    Late,
    /// Tries until it meets.
    Poll,
    /// Times out before it would sleep.
    Brief,
    /// Sleeps once, and then times out.
    Nap,
}
use Call::{Block, Brief, Late, Nap, Poll, Try};

/// With any `PADDING` it is too large to be copied to a node.
type Value<const PADDING: usize> = (Box<Track<(u8, u8)>>, [u8; PADDING]);

fn try_late<T>(exchanger: &Exchanger<T>, value: T) -> Result<T, Timeout<T>> {
    loom::thread::yield_now();
    exchanger.try_exchange(value)
}

fn poll<T>(exchanger: &Exchanger<T>, mut value: T) -> T {
    loop {
        match try_late(exchanger, value) {
            Ok(theirs) => return theirs,
            Err(own) => value = own.into_inner(),
        }
    }
}

fn run(scripts: &'static [&[Call]]) {
    run_padded::<0>(scripts);
}

fn run_padded<const PADDING: usize>(scripts: &'static [&[Call]]) {
    run_in::<PADDING>(Arc::default(), scripts);
}

/// Both nodes of the first slot are kept by waiters that are served and stopped, so whoever waits
/// there is in a fallback node. That is the only slot in which `try_exchange` looks.
fn run_on_fallback_nodes<const PADDING: usize>(scripts: &'static [&[Call]]) {
    let value = || (Box::new(Track::new((0, 0))), [0; PADDING]);
    let exchanger = Arc::new(Exchanger::new());
    loom::stop_exploring();
    let stopped = [(); 2].map(|()| {
        let shared = Arc::clone(&exchanger);
        let waiter = loom::thread::spawn(move || drop(shared.exchange(value())));
        let sleeper = futex::stop_sleeper();
        assert!(exchanger.try_exchange(value()).is_ok());
        (waiter, sleeper)
    });
    loom::explore();
    run_in(exchanger, scripts);
    loom::stop_exploring();
    for (waiter, sleeper) in stopped {
        sleeper.unpark();
        waiter.join().unwrap();
    }
}

/// Runs each script on a thread, and checks that every exchange was mutual.
fn run_in<const PADDING: usize>(
    exchanger: Arc<Exchanger<Value<PADDING>>>,
    scripts: &'static [&[Call]],
) {
    let swaps = in_parallel(exchanger, scripts, |exchanger, thread, script| {
        let mut swaps = Vec::new();
        for (step, call) in script.iter().enumerate() {
            let id = (thread as u8, step as u8);
            let value = (Box::new(Track::new(id)), [0u8; PADDING]);
            // The model's clock gains a second at each reading.
            let result = match call {
                Block => Ok(exchanger.exchange(value)),
                Try => exchanger.try_exchange(value),
                Late => try_late(exchanger, value),
                Poll => Ok(poll(exchanger, value)),
                Brief => exchanger.exchange_timeout(value, Duration::from_secs(1)),
                Nap => exchanger.exchange_timeout(value, Duration::from_secs(5)),
            };
            match result.map_err(Timeout::into_inner) {
                Ok(theirs) => swaps.push((id, theirs.0.into_inner())),
                Err(own) => assert_eq!(own.0.into_inner(), id),
            }
        }
        if format!("{exchanger:?}").contains("slots_in_use: 2") {
            reach("spread");
        }
        swaps
    });
    let swaps = swaps.concat();
    for &(own, theirs) in &swaps {
        assert_ne!(own.0, theirs.0);
        assert!(swaps.contains(&(theirs, own)), "one-sided: {swaps:?}");
    }
    reach(["none met", "one met", "two met"][swaps.len() / 2]);
}

/// A lost wake-up is a deadlock here.
#[test]
fn sleeping_against_waking() {
    check(4, &["one met"], || run(&[&[Block], &[Block]]));
}

#[test]
fn a_timeout_races_an_arrival() {
    check(4, &["none met", "one met"], || run(&[&[Brief], &[Try]]));
    check(4, &["none met", "one met"], || run(&[&[Brief], &[Brief]]));
}

#[test]
fn a_sleeper_times_out_as_a_partner_arrives() {
    check(4, &["none met", "one met"], || run(&[&[Nap], &[Brief]]));
}

#[test]
fn two_threads_reuse_the_nodes() {
    check(3, &["two met"], || run(&[&[Block, Block], &[Block, Block]]));
}

#[test]
fn a_large_value_is_swapped_where_it_lies() {
    check(3, &["none met", "one met"], || run_padded::<64>(&[&[Brief], &[Brief]]));
    check(2, &["two met"], || run_padded::<64>(&[&[Block, Block], &[Block, Block]]));
}

#[test]
fn a_waiter_returns_under_a_stale_partner() {
    check(4, &["none met", "one met", "two met"], || run(&[&[Brief, Brief], &[Try, Try]]));
    check(2, &["none met", "one met"], || run(&[&[Brief, Brief], &[Try, Brief]]));
}

/// One thread can take the waiter that another has seen in the slot.
#[test]
fn three_threads_share_a_slot_and_spread() {
    check(2, &["one met"], || run(&[&[Brief], &[Try], &[Try]]));
    check(1, &["one met", "spread"], || run(&[&[Brief], &[Brief], &[Brief]]));
}

#[test]
fn a_waiter_on_a_fallback_node_times_out_as_a_partner_arrives() {
    check(3, &["none met", "one met"], || run_on_fallback_nodes::<0>(&[&[Nap], &[Late]]));
    check(3, &["none met", "one met"], || run_on_fallback_nodes::<64>(&[&[Nap], &[Late]]));
}

/// The second fallback node of a thread lies where its first did.
#[test]
fn a_waiter_on_a_fallback_node_is_woken_and_returns() {
    check(2, &["one met"], || run_on_fallback_nodes::<0>(&[&[Block], &[Poll]]));
    check(1, &["two met"], || run_on_fallback_nodes::<0>(&[&[Block, Block], &[Poll, Poll]]));
}
