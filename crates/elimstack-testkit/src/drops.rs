//! Values that record their own drops.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts the drops of the values that it hands out, one counter for each id.
#[derive(Debug)]
pub struct Ledger {
    drops: Box<[AtomicUsize]>,
}

impl Ledger {
    /// Makes a ledger for the ids `0..len`.
    pub fn new(len: usize) -> Self {
        Self { drops: (0..len).map(|_| AtomicUsize::new(0)).collect() }
    }

    /// Makes the value with this id.
    pub fn value(&self, id: usize) -> Tracked<'_> {
        Tracked { id, drops: &self.drops[id], panics: false }
    }

    /// Makes the value of each id, in order.
    pub fn values(&self) -> impl Iterator<Item = Tracked<'_>> {
        (0..self.drops.len()).map(|id| self.value(id))
    }

    /// How often each id has been dropped so far.
    pub fn drops(&self) -> Vec<usize> {
        self.drops.iter().map(|drops| drops.load(Relaxed)).collect()
    }

    /// Panics unless every id has been dropped exactly once.
    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        for (id, drops) in self.drops().into_iter().enumerate() {
            assert_eq!(drops, 1, "value {id} was dropped {drops} times");
        }
    }
}

/// A value from a [`Ledger`]. It is neither `Clone` nor `'static`.
#[derive(Debug)]
pub struct Tracked<'a> {
    id: usize,
    drops: &'a AtomicUsize,
    panics: bool,
}

impl Tracked<'_> {
    /// The id that this value was made with.
    pub fn id(&self) -> usize {
        self.id
    }

    /// Makes the drop of this value panic, after it has been counted, if `panics` is true.
    #[must_use]
    pub fn panicking_if(mut self, panics: bool) -> Self {
        self.panics = panics;
        self
    }
}

impl Drop for Tracked<'_> {
    fn drop(&mut self) {
        self.drops.fetch_add(1, Relaxed);
        if self.panics {
            // Unlike `panic!`, this prints nothing and takes no backtrace.
            std::panic::resume_unwind(Box::new("a planned panic in drop"));
        }
    }
}
