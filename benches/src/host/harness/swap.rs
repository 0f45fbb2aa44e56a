//! Two threads that swap values as fast as they can, and the cache-line transfer beneath that.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use elimstack_exchanger::Exchanger;
use elimstack_sync::CachePadded;

use super::crew::Crew;
use crate::{Contender, Sample, Tally};

/// Swaps for `duration`. One swap, which serves both threads, counts as one operation.
///
/// # Errors
///
/// If a value is lost or changed, or `contender` cannot swap.
pub fn swap(contender: Contender, duration: Duration) -> Result<Sample> {
    match contender {
        Contender::Exchanger => {
            let exchanger = Exchanger::new();
            run(duration, [|value| exchanger.exchange(value); 2])
        }
        Contender::StdChannel => {
            let ends = crossed(mpsc::sync_channel(0), mpsc::sync_channel(0));
            run(
                duration,
                ends.map(|(sends_first, to, from)| {
                    move |value| relay(sends_first, || to.send(value).ok(), || from.recv().ok())
                }),
            )
        }
        Contender::CrossbeamChannel => {
            let ends = crossed(crossbeam_channel::bounded(0), crossbeam_channel::bounded(0));
            run(
                duration,
                ends.map(|(sends_first, to, from)| {
                    move |value| relay(sends_first, || to.send(value).ok(), || from.recv().ok())
                }),
            )
        }
        Contender::LineTransfer => bounce_line(duration),
        _ => bail!("`{contender}` cannot swap"),
    }
}

/// Gives each thread the sender of one channel and the receiver of the other.
fn crossed<S, R>(there: (S, R), back: (S, R)) -> [(bool, S, R); 2] {
    [(true, there.0, back.1), (false, back.0, there.1)]
}

/// A swap through channels: a rendezvous in each direction.
fn relay<T>(
    sends_first: bool,
    send: impl FnOnce() -> Option<()>,
    receive: impl FnOnce() -> Option<T>,
) -> T {
    let received = if sends_first {
        send().and_then(|()| receive())
    } else {
        receive().filter(|_| send().is_some())
    };
    received.expect("the other thread keeps its ends until the last swap")
}

/// Runs one end on each thread. The first ends the trial by handing over `None`.
fn run<F>(duration: Duration, ends: [F; 2]) -> Result<Sample>
where
    F: FnMut(Option<u64>) -> Option<u64> + Send,
{
    let crew = Crew::new(2);
    let ends = ends.map(Mutex::new);
    let work = |index: usize| {
        let mut exchange = ends[index].lock().expect("each end has one user");
        let mut tally = Tally::new(index as u64);
        loop {
            let is_last = index == 0 && tally.pushed > 0 && crew.is_stopped();
            let received = exchange((!is_last).then(|| tally.give()));
            received.into_iter().for_each(|value| tally.receive(value));
            if is_last || received.is_none() {
                return tally;
            }
        }
    };
    let (tallies, elapsed) = crew.run(&work, &mut || _ = crew.wait(duration))?;
    let swaps = tallies[0].popped;
    let total: Tally = tallies.into_iter().sum();
    ensure!(total.surplus() == 0 && total.balance == 0, "not conserved: a swap lost a value");
    Ok(sample(swaps, elapsed))
}

/// Two threads take turns to advance one counter, so each step moves its cache line once.
fn bounce_line(duration: Duration) -> Result<Sample> {
    let crew = Crew::new(2);
    // Relaxed: the counter guards nothing.
    let counter = CachePadded::new(AtomicU64::new(0));
    let work = |index: usize| {
        let mut turn = index as u64;
        while !crew.is_stopped() {
            // A waiter that only loaded would fetch the line twice: to read it, then to write it.
            if counter.compare_exchange(turn, turn + 1, Relaxed, Relaxed).is_ok() {
                turn += 2;
            }
        }
        Tally::default()
    };
    let (_, elapsed) = crew.run(&work, &mut || _ = crew.wait(duration))?;
    Ok(sample(counter.load(Relaxed), elapsed))
}

fn sample(operations: u64, elapsed: Duration) -> Sample {
    Sample { nanoseconds: elapsed.as_nanos() as u64, operations, ..Sample::default() }
}
