//! An elimination array with no stack behind it, for timing hand-overs.

use std::time::Duration;

use elimstack::backoff::Pause;
use elimstack::{Eliminate, EliminationArray};

use super::SpinStack;
use crate::Rival;

/// Far longer than a hand-over between two running threads takes.
const PAUSE: Pause = Pause::new(Duration::from_micros(20));

/// Passes each value from a push to a pop through one slot. A value that meets nobody is set aside,
/// and a pop that meets nobody looks there.
#[derive(Debug)]
pub struct HandOver {
    array: EliminationArray<u64>,
    aside: SpinStack<elimstack::backoff::NoBackoff>,
}

impl HandOver {
    /// Makes one with nobody in it.
    pub fn new() -> Self {
        let aside = SpinStack::new(elimstack::backoff::NoBackoff);
        Self { array: EliminationArray::with_width(1), aside }
    }
}

impl Default for HandOver {
    fn default() -> Self {
        Self::new()
    }
}

impl Rival<u64> for HandOver {
    fn push(&self, thread: usize, value: u64) {
        if let Err(miss) = self.array.give(value, PAUSE) {
            self.aside.push(thread, miss.into_inner());
        }
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        self.array.take(PAUSE).ok().or_else(|| self.aside.pop(thread))
    }
}
