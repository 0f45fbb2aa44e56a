//! One way to call every stack and record the result. The stepped tests use it too.

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use elimstack::backoff::Backoff;
use elimstack::{Eliminate, FixedStack, Reclaim, Stack, Storage, TreiberStack};
use elimstack_testkit::history::{History, Operation};

/// A call to make. Batches carry their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Push,
    Pop,
    IsEmpty,
    PushAll(usize),
    PopAll,
    PopMany(usize),
}

impl Call {
    /// Draws a call that `stack` has. Most are pushes and pops.
    pub fn random(random: &mut fastrand::Rng, stack: &dyn Subject) -> Self {
        match random.u8(..if stack.capacity().is_some() { 13 } else { 16 }) {
            0..6 => Self::Push,
            6..11 => Self::Pop,
            11 => Self::IsEmpty,
            12 if stack.capacity().is_none() => Self::PushAll(random.usize(..4)),
            12 | 13 => Self::PopAll,
            _ => Self::PopMany(random.usize(..4)),
        }
    }
}

/// A number with `PADDING` bytes beside it. The larger a value, the fewer nodes make a batch.
pub struct Padded<const PADDING: usize>(u64, MaybeUninit<[u8; PADDING]>);

/// Eight bytes, which every array can carry.
pub type Small = Padded<0>;

impl<const PADDING: usize> Padded<PADDING> {
    pub fn new(number: u64) -> Self {
        Self(number, MaybeUninit::uninit())
    }

    pub fn number(self) -> u64 {
        self.0
    }
}

/// A stack of numbers.
pub trait Subject: Sync {
    /// A stack with a capacity has no batch operation but `pop_all`.
    fn capacity(&self) -> Option<usize> {
        None
    }

    /// Makes the call. What it pushes is numbered from `first` up.
    fn perform(&self, call: Call, first: u64) -> Operation;
}

macro_rules! perform_unbounded {
    () => {
        fn perform(&self, call: Call, first: u64) -> Operation {
            match call {
                Call::Push => {
                    self.push(Padded::new(first));
                    Operation::Push(first)
                }
                Call::Pop => Operation::Pop(self.pop().map(Padded::number)),
                Call::IsEmpty => Operation::IsEmpty(self.is_empty()),
                Call::PushAll(len) => {
                    self.push_all((first..).take(len).map(Padded::new));
                    Operation::PushAll((first..).take(len).collect())
                }
                Call::PopAll => Operation::PopAll(self.pop_all().map(Padded::number).collect()),
                Call::PopMany(max) => {
                    Operation::PopMany(max, self.pop_many(max).map(Padded::number).collect())
                }
            }
        }
    };
}

impl<const N: usize, R: Reclaim, B: Backoff + Sync> Subject for TreiberStack<Padded<N>, R, B> {
    perform_unbounded!();
}

impl<const N: usize, R, B, E> Subject for Stack<Padded<N>, R, B, E>
where
    R: Reclaim,
    B: Backoff + Sync,
    E: Eliminate<Padded<N>> + Sync,
{
    perform_unbounded!();
}

impl<const N: usize, S: Storage, B: Backoff + Sync> Subject for FixedStack<Padded<N>, S, B> {
    fn capacity(&self) -> Option<usize> {
        Some(self.capacity())
    }

    fn perform(&self, call: Call, first: u64) -> Operation {
        match call {
            Call::Push => match self.push(Padded::new(first)) {
                Ok(()) => Operation::Push(first),
                Err(back) => {
                    assert_eq!(back.number(), first, "a full stack handed back another value");
                    Operation::Full(first)
                }
            },
            Call::Pop => Operation::Pop(self.pop().map(Padded::number)),
            Call::IsEmpty => Operation::IsEmpty(self.is_empty()),
            Call::PopAll => Operation::PopAll(self.pop_all().map(Padded::number).collect()),
            _ => unreachable!("a fixed stack has no {call:?}"),
        }
    }
}

/// A stack that starts empty, and the history of the calls on it.
pub struct Trial<'a> {
    pub stack: &'a dyn Subject,
    pub history: History,
    calls: AtomicU64,
}

impl<'a> Trial<'a> {
    pub fn new(stack: &'a dyn Subject) -> Self {
        Self { stack, history: History::with_capacity(stack.capacity()), calls: AtomicU64::new(1) }
    }

    /// Makes and records the call, with values that no other call has.
    pub fn call(&self, call: Call) {
        let first = 100 * self.calls.fetch_add(1, Relaxed);
        self.history.record(|| self.stack.perform(call, first));
    }

    /// Empties the stack, so that the history shows any value that was lost or repeated.
    pub fn drain(&self) {
        if self.stack.capacity().is_none() {
            return self.call(Call::PopAll);
        }
        while self.stack.perform(Call::IsEmpty, 0) == Operation::IsEmpty(false) {
            self.call(Call::Pop);
        }
        self.call(Call::Pop);
    }
}
