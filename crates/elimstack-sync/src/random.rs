//! Random numbers for slot choice and jitter. They need no thread-local, and nothing here
//! allocates.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// A generator for the length of one call. It is seeded only if a number is needed.
#[derive(Debug, Default)]
pub struct Dice(Option<SplitMix64>);

impl Dice {
    /// Returns a number in `0..bound`, or 0 if `bound` is 0.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        // Under loom every execution has to be repeatable, and threads have to pick the same slot.
        if bound <= 1 || crate::MODEL {
            return 0;
        }
        let generator =
            self.0.get_or_insert_with(|| SplitMix64::seed_from_u64(crate::thread::seed()));
        ((u64::from(generator.next_u32()) * u64::from(bound)) >> 32) as u32
    }
}

/// One throw of new [`Dice`].
#[inline]
pub fn below(bound: u32) -> u32 {
    Dice::default().below(bound)
}
