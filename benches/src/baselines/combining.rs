//! Hendler, Incze, Shavit and Tzafrir's flat combining, around a sequential stack.

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{CachePadded, hint};

use super::padded;
use super::serial::Serial;
use crate::Rival;

/// The most scans of the records in one turn as combiner.
const PASSES: usize = 16;

// A record's states: two replies, and two requests.
const DONE: u8 = 0;
const EMPTY: u8 = 1;
const PUSH: u8 = 2;
const POP: u8 = 3;

/// A stack whose lock holder performs every thread's published request. It is linearizable and
/// blocking.
///
/// The threads are known in advance and all stay busy, so the publication list is an array, and no
/// record ages out of it.
#[derive(Debug)]
pub struct FlatCombining {
    locked: CachePadded<AtomicBool>,
    stack: CachePadded<UnsafeCell<Serial>>,
    records: Box<[CachePadded<Record>]>,
}

/// Each store to `state` is a Release that publishes `value` to the other side's Acquire load.
#[derive(Debug, Default)]
struct Record {
    state: AtomicU8,
    value: AtomicU64,
}

// SAFETY: only the holder of the lock touches the cell.
unsafe impl Sync for FlatCombining {}

impl FlatCombining {
    /// Makes an empty stack for the thread indices below `threads`.
    pub fn new(threads: usize) -> Self {
        let stack = CachePadded::new(UnsafeCell::new(Serial::default()));
        Self { locked: CachePadded::default(), stack, records: padded(threads) }
    }

    /// Publishes `request`, and returns the reply that this thread or another gives it.
    #[inline]
    fn perform(&self, record: &Record, request: u8) -> u8 {
        record.state.store(request, Release);
        loop {
            // Acquire pairs with the Release that unlocks.
            if !self.locked.load(Relaxed) && !self.locked.swap(true, Acquire) {
                // SAFETY: this thread holds the lock.
                self.stack.with_mut(|stack| self.combine(unsafe { &mut *stack }));
                self.locked.store(false, Release);
            } else {
                hint::spin_loop();
            }
            if let reply @ (DONE | EMPTY) = record.state.load(Acquire) {
                return reply;
            }
        }
    }

    /// Scans for as long as a scan finds company.
    fn combine(&self, stack: &mut Serial) {
        for pass in 0..PASSES {
            let served = self.records.iter().filter(|record| record.serve(stack)).count();
            if served <= usize::from(pass == 0) {
                break;
            }
        }
    }
}

impl Record {
    /// Performs the request, and tells whether there was one.
    #[inline]
    fn serve(&self, stack: &mut Serial) -> bool {
        let reply = match self.state.load(Acquire) {
            PUSH => {
                stack.push(self.value.load(Relaxed));
                DONE
            }
            POP => stack.pop().map_or(EMPTY, |value| {
                self.value.store(value, Relaxed);
                DONE
            }),
            _ => return false,
        };
        self.state.store(reply, Release);
        true
    }
}

impl Rival<u64> for FlatCombining {
    #[inline]
    fn push(&self, thread: usize, value: u64) {
        let record = &self.records[thread];
        record.value.store(value, Relaxed);
        self.perform(record, PUSH);
    }

    #[inline]
    fn pop(&self, thread: usize) -> Option<u64> {
        let record = &self.records[thread];
        (self.perform(record, POP) == DONE).then(|| record.value.load(Relaxed))
    }
}
