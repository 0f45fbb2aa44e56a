//! The loop that every stack runs in.

use std::hint::black_box;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use elimstack_sync::CachePadded;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::{Payload, Rival, Tally};

/// The most operations in one call of [`Subject::run`]: one for each bit of a word.
pub const BLOCK: u32 = u64::BITS;

/// One thread's state.
#[derive(Debug)]
pub struct Worker<'a> {
    pub(super) index: usize,
    pub(super) stop: &'a AtomicBool,
    random: Xoshiro256PlusPlus,
    pub(super) max_work: u32,
    pub(super) tally: Tally,
}

impl<'a> Worker<'a> {
    pub(super) fn new(index: usize, seed: u64, stop: &'a AtomicBool) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { index, stop, max_work: 0, tally: Tally::new(random.next_u64()), random }
    }

    /// Draws a word in which each bit is set with a chance of `percent`, to the nearest 1/256.
    pub(super) fn draw(&mut self, percent: u32) -> u64 {
        let chance = (percent * 256 + 50) / 100;
        // Each step halves the chance, and adds a half if the next binary digit is set.
        (chance.trailing_zeros()..8).fold(0, |word, digit| {
            let fresh = self.random.next_u64();
            if chance >> digit & 1 == 1 { word | fresh } else { word & fresh }
        })
    }

    /// Does the local work.
    #[inline(never)]
    pub(super) fn work(&mut self) {
        let word = self.random.next_u64();
        multiply(word, ((word >> 32) * (u64::from(self.max_work) + 1)) >> 32);
    }
}

/// A chain of multiplications. It is out of line so that every contender runs the same instructions.
#[inline(never)]
pub(super) fn multiply(word: u64, count: u64) {
    black_box((0..count).fold(word, |word, _| word.wrapping_mul(word)));
}

/// A stack inside its own copy of the worker loop. The harness makes one dynamic call for each
/// block of operations.
pub trait Subject: Sync {
    /// Performs `len` operations, or fewer if the trial stops. Each bit of `pushes`, from the
    /// lowest, chooses a push if set and a pop if not.
    fn run(&self, worker: &mut Worker<'_>, pushes: u64, len: u32);

    /// Performs a block of the timed workload. One that has a pattern repeats it up to `len` times,
    /// and uses [`Subject::run`] only to fill and drain its stacks.
    fn run_block(&self, worker: &mut Worker<'_>, pushes: u64, len: u32) {
        self.run(worker, pushes, len);
    }
}

/// Compiles the loop for `rival`, with `N` values of type `T` in each operation.
pub fn subject<T: Payload, const N: usize>(rival: impl Rival<T> + 'static) -> Box<dyn Subject> {
    Box::new(Loop::<_, T, N>(CachePadded::new(rival), PhantomData))
}

struct Loop<S, T, const N: usize>(CachePadded<S>, PhantomData<T>);

impl<S: Rival<T>, T: Payload, const N: usize> Subject for Loop<S, T, N> {
    fn run(&self, worker: &mut Worker<'_>, mut pushes: u64, len: u32) {
        let Worker { index, stop, max_work, mut tally, .. } = *worker;
        for _ in 0..len {
            if pushes & 1 == 1 {
                if const { N == 1 } {
                    self.0.push(index, tally.give());
                } else {
                    // The values are made first, so that no lock is held while they are.
                    self.0.push_all(index, [(); N].map(|()| tally.give()).into_iter());
                }
            } else if const { N == 1 } {
                match self.0.pop(index) {
                    Some(value) => tally.receive(value),
                    None => tally.empty_pops += 1,
                }
            } else {
                let before = tally.popped;
                self.0.pop_many(index, N, |value| tally.receive(value));
                tally.empty_pops += u64::from(tally.popped == before);
            }
            pushes >>= 1;
            if max_work != 0 {
                worker.work();
            }
            // Relaxed: the flag guards nothing.
            if stop.load(Relaxed) {
                break;
            }
        }
        worker.tally = tally;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_have_the_chance_asked_for() {
        let stop = AtomicBool::new(false);
        let mut worker = Worker::new(0, 1, &stop);
        for percent in [25, 45, 50] {
            let set: u32 = (0..10_000).map(|_| worker.draw(percent).count_ones()).sum();
            assert_eq!((f64::from(set) / 6_400.0).round(), f64::from(percent));
        }
    }
}
