//! The loops that every pool of buffers runs in.

use std::hint::black_box;
use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use crossbeam_queue::ArrayQueue;
use elimstack_sync::CachePadded;

use super::crew::Crew;
use super::worker::{BLOCK, multiply};
use crate::{Case, Sample, Tally, Workload};

/// The size of a buffer.
pub const BUFFER: usize = 4096;

/// The most loans on their way from one thread to the other.
const IN_FLIGHT: usize = 64;

/// A way to get a buffer and give it back.
pub trait Lender: Sync {
    /// What the borrower holds.
    type Loan<'a>: AsMut<Vec<u8>> + Send
    where
        Self: 'a;

    /// Finds a buffer, or makes one.
    fn lend(&self) -> Self::Loan<'_>;

    /// Ends a loan.
    #[inline(always)]
    fn take_back(&self, loan: Self::Loan<'_>) {
        drop(loan);
    }
}

/// Runs the workload of `case` on `lender`, for `duration`.
///
/// # Errors
///
/// If a buffer changed while it was on loan, or a thread fails.
pub fn lend(lender: impl Lender, case: Case, duration: Duration) -> Result<Sample> {
    let (lender, crew) = (&*CachePadded::new(lender), Crew::new(case.threads));
    let queue = ArrayQueue::new(IN_FLIGHT);
    let work = |index| {
        let tally = Tally::new(index as u64);
        match case.workload {
            Workload::PassedBuffers if index == 0 => send(lender, &queue, &crew, tally),
            Workload::PassedBuffers => receive(lender, &queue, &crew, tally),
            Workload::HeldBuffers => hold::<3>(lender, 0, &crew, tally),
            Workload::BusyBuffers => hold::<1>(lender, 100, &crew, tally),
            _ => hold::<1>(lender, 0, &crew, tally),
        }
    };
    let (tallies, elapsed) = crew.run(&work, &mut || _ = crew.wait(duration))?;
    let mut total: Tally = tallies.iter().copied().sum();
    let operations = total.popped;
    std::iter::from_fn(|| queue.pop()).for_each(|loan| end(lender, loan, &mut total));
    ensure!(total.surplus() == 0 && total.balance == 0, "not conserved: a loan was shared");
    let slowest = tallies.iter().map(|tally| tally.pushed.max(tally.popped)).min().unwrap_or(0);
    Ok(Sample { nanoseconds: elapsed.as_nanos() as u64, operations, slowest, ..Sample::default() })
}

/// Borrows a buffer and writes to it. The compiler cannot see what else the borrower does with it.
#[inline(always)]
fn begin<'a, L: Lender>(lender: &'a L, tally: &mut Tally) -> L::Loan<'a> {
    let mut loan = lender.lend();
    let buffer = loan.as_mut();
    buffer.clear();
    buffer.extend_from_slice(&tally.give::<u64>().to_ne_bytes());
    black_box(buffer);
    loan
}

/// Reads what was written, and returns the buffer.
#[inline(always)]
fn end<L: Lender>(lender: &L, mut loan: L::Loan<'_>, tally: &mut Tally) {
    tally.receive(loan.as_mut().first_chunk().copied().map_or(0, u64::from_ne_bytes));
    lender.take_back(loan);
}

/// Holds `N` loans at once, which is 1 or 3, again and again.
#[inline(never)]
fn hold<const N: usize>(lender: &impl Lender, work: u64, crew: &Crew, mut tally: Tally) -> Tally {
    loop {
        for _ in 0..BLOCK {
            let first = begin(lender, &mut tally);
            if N == 3 {
                let (second, third) = (begin(lender, &mut tally), begin(lender, &mut tally));
                end(lender, third, &mut tally);
                end(lender, second, &mut tally);
            } else if work != 0 {
                multiply(tally.balance, work);
            }
            end(lender, first, &mut tally);
        }
        if crew.is_stopped() {
            return tally;
        }
    }
}

type Queue<'a, L> = ArrayQueue<<L as Lender>::Loan<'a>>;

fn send<'a, L: Lender>(
    lender: &'a L,
    queue: &Queue<'a, L>,
    crew: &Crew,
    mut tally: Tally,
) -> Tally {
    while !crew.is_stopped() {
        let mut loan = begin(lender, &mut tally);
        while let Err(refused) = queue.push(loan) {
            if crew.is_stopped() {
                end(lender, refused, &mut tally);
                return tally;
            }
            loan = refused;
            thread::yield_now();
        }
    }
    tally
}

fn receive<L: Lender>(lender: &L, queue: &Queue<'_, L>, crew: &Crew, mut tally: Tally) -> Tally {
    while !crew.is_stopped() {
        match queue.pop() {
            Some(loan) => end(lender, loan, &mut tally),
            None => thread::yield_now(),
        }
    }
    tally
}
