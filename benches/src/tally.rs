//! The values that go through a stack, and the account that shows whether they all came out.

use std::iter::Sum;

/// A value under measurement.
pub trait Payload: Copy + Send + Sync + 'static {
    /// Makes a value from a random word.
    fn new(word: u64) -> Self;

    /// A checksum that depends on every byte.
    fn checksum(&self) -> u64;
}

impl Payload for u64 {
    #[inline]
    fn new(word: u64) -> Self {
        word
    }

    #[inline]
    fn checksum(&self) -> u64 {
        *self
    }
}

impl<const WORDS: usize> Payload for [u64; WORDS] {
    #[inline]
    fn new(word: u64) -> Self {
        [word; WORDS]
    }

    #[inline]
    fn checksum(&self) -> u64 {
        self.iter().copied().fold(0, u64::wrapping_add)
    }
}

/// What one thread, or several, put in and took out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// The values pushed.
    pub pushed: u64,
    /// The values popped.
    pub popped: u64,
    /// The pops that found nothing.
    pub empty_pops: u64,
    /// The checksums pushed less those popped, wrapping.
    pub balance: u64,
    word: u64,
}

impl Tally {
    /// Starts an account whose values follow from `seed`.
    pub fn new(seed: u64) -> Self {
        Self { word: seed, ..Self::default() }
    }

    /// Makes and counts a value to push.
    ///
    /// The values are pseudo-random, from Knuth's linear congruential generator. With consecutive
    /// numbers, two lost values and two repeated ones would often have the same sum.
    #[inline]
    pub fn give<T: Payload>(&mut self) -> T {
        self.word = self.word.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let value = T::new(self.word);
        self.pushed += 1;
        self.balance = self.balance.wrapping_add(value.checksum());
        value
    }

    /// Counts a popped value.
    #[inline]
    pub fn receive<T: Payload>(&mut self, value: T) {
        self.popped += 1;
        self.balance = self.balance.wrapping_sub(value.checksum());
    }

    /// The pushes and the pops that found a value.
    pub fn operations(&self) -> u64 {
        self.pushed + self.popped
    }

    /// How many more values went in than came out.
    pub fn surplus(&self) -> i64 {
        self.pushed as i64 - self.popped as i64
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |sum, tally| Self {
            pushed: sum.pushed + tally.pushed,
            popped: sum.popped + tally.popped,
            empty_pops: sum.empty_pops + tally.empty_pops,
            balance: sum.balance.wrapping_add(tally.balance),
            word: 0,
        })
    }
}
