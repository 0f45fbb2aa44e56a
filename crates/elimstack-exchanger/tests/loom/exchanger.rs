//! Models of the exchanger.

use std::time::Duration;

use elimstack_exchanger::{Exchanger, Timeout};
use elimstack_testkit::model::{check, reach};
use loom::alloc::Track;

use crate::in_parallel;

#[derive(Clone, Copy)]
enum Call {
    Block,
    Try,
    /// Times out before it would sleep.
    Brief,
    /// Sleeps once, and then times out.
    Nap,
}
use Call::{Block, Brief, Nap, Try};

/// Runs each script on a thread, and checks that every exchange was mutual.
fn run(scripts: &'static [&[Call]]) {
    run_padded::<0>(scripts);
}

/// A value with `PADDING` is too large to be copied to a seat.
fn run_padded<const PADDING: usize>(scripts: &'static [&[Call]]) {
    let swaps = in_parallel(Exchanger::new(), scripts, |exchanger, thread, script| {
        let mut swaps = Vec::new();
        for (step, call) in script.iter().enumerate() {
            let id = (thread as u8, step as u8);
            let value = (Box::new(Track::new(id)), [0u8; PADDING]);
            // The model's clock gains a second at each reading.
            let result = match call {
                Block => Ok(exchanger.exchange(value)),
                Try => exchanger.try_exchange(value),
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
fn two_threads_reuse_the_seats() {
    check(3, &["two met"], || run(&[&[Block, Block], &[Block, Block]]));
}

#[test]
fn a_large_value_is_swapped_where_it_lies() {
    check(3, &["none met", "one met"], || run_padded::<64>(&[&[Brief], &[Brief]]));
    check(2, &["two met"], || run_padded::<64>(&[&[Block, Block], &[Block, Block]]));
}

#[test]
fn a_guest_returns_under_a_stale_partner() {
    check(4, &["none met", "one met", "two met"], || run(&[&[Brief, Brief], &[Try, Try]]));
    check(2, &["none met", "one met"], || run(&[&[Brief, Brief], &[Try, Brief]]));
}

/// One thread can take the guest that another has seen at the door.
#[test]
fn three_threads_share_a_slot_and_spread() {
    check(2, &["one met"], || run(&[&[Brief], &[Try], &[Try]]));
    check(1, &["one met", "spread"], || run(&[&[Brief], &[Brief], &[Brief]]));
}
