//! Per-thread random numbers for slot choice and jitter. Nothing here allocates.

use rand_xoshiro::Xoshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Returns a number in `0..bound`, or 0 if `bound` is 0.
#[inline]
pub fn below(bound: u32) -> u32 {
    // A model has to repeat exactly, and its threads have to meet.
    if bound <= 1 || crate::MODEL {
        return 0;
    }
    ((u64::from(next()) * u64::from(bound)) >> 32) as u32
}

fn generator() -> Xoshiro128PlusPlus {
    Xoshiro128PlusPlus::seed_from_u64(crate::thread::seed())
}

#[cfg(feature = "std")]
fn next() -> u32 {
    use core::cell::Cell;

    crate::thread_local! {
        static GENERATOR: Cell<Option<Xoshiro128PlusPlus>> = Cell::new(None);
    }
    GENERATOR.with(|cell| {
        let mut generator = cell.take().unwrap_or_else(generator);
        let number = generator.next_u32();
        cell.set(Some(generator));
        number
    })
}

#[cfg(not(feature = "std"))]
fn next() -> u32 {
    generator().next_u32()
}
