//! `push_all`, `pop_all` and `pop_many` each take one atomic step.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use elimstack::backoff::{Backoff, Pause, Round};
use elimstack_testkit::drops::Ledger;
use elimstack_testkit::patience::repeat_until;

use crate::support::policies::Probe;
use crate::support::scaled;
use crate::support::workload::{both, keep_busy, together};

const BATCH: u64 = 4;

/// Panics unless `values` are whole batches, each last item first. Returns their numbers.
fn whole_batches(values: &[u64]) -> impl Iterator<Item = u64> {
    values.chunks(BATCH as usize).map(|batch| {
        let number = batch[0] / BATCH;
        let whole = (number * BATCH..(number + 1) * BATCH).rev();
        assert!(whole.eq(batch.iter().copied()), "a batch was torn: {batch:?}");
        number
    })
}

/// Claims a length that it does not have.
struct Liar(std::ops::Range<u64>, usize);

impl Iterator for Liar {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.1, Some(self.1))
    }
}

/// Has every operation pause first, and keeps the sizes that it is told.
#[derive(Default)]
struct Sizes(Mutex<Vec<usize>>);

impl Backoff for Sizes {
    fn pause(&self, round: Round) -> Pause {
        self.0.lock().unwrap().push(round.values);
        Pause::NONE
    }

    fn collides_first(&self) -> bool {
        true
    }
}

test_unbounded!(
    #[test]
    fn the_policy_is_told_the_size_of_a_batch() {
        let sizes = Sizes::default();
        let stack = with_policy(&sizes);
        stack.push_all(0..7);
        stack.push(7);
        assert_eq!((stack.pop_many(5).count(), stack.pop()), (5, Some(2)));
        assert_eq!(stack.pop_all().count(), 2);
        assert_eq!(*sizes.0.lock().unwrap(), [7, 1, 5, 1, 1]);
    }

    #[test]
    fn batches_are_never_torn() {
        const THREADS: u64 = 4;
        let probe = Probe::adaptive();
        let stack = with_policy(&probe);
        let results =
            together(THREADS as usize, |index| {
                let (mut pushed, mut popped) = (Vec::new(), Vec::new());
                let mut random = fastrand::Rng::with_seed(index as u64);
                keep_busy(scaled(10_000), &|| probe.has_had_its_chance(), &mut || match random
                    .u8(..16)
                {
                    0 => popped.extend(stack.pop_all()),
                    1..6 => popped.extend(stack.pop_many(BATCH as usize * random.usize(1..3))),
                    _ => {
                        let number = pushed.len() as u64 * THREADS + index as u64;
                        stack.push_all(number * BATCH..(number + 1) * BATCH);
                        pushed.push(number);
                    }
                });
                (pushed, popped)
            });

        let mut numbers_in = Vec::new();
        let mut numbers_out: Vec<_> = whole_batches(&Vec::from_iter(stack.pop_all())).collect();
        for (pushed, popped) in results {
            numbers_in.extend(pushed);
            numbers_out.extend(whole_batches(&popped));
        }
        numbers_in.sort_unstable();
        numbers_out.sort_unstable();
        assert!(numbers_in == numbers_out, "a batch was lost or repeated");
        assert_eq!(stack.len(), 0);
    }

    #[test]
    fn pop_many_leaves_the_rest_in_place() {
        // Each thread holds at most four values, so a thread that finds fewer has seen a
        // `pop_many` take more than it was asked for.
        let probe = Probe::adaptive();
        let stack = with_policy(&probe);
        stack.push_all(0..12_u64);
        together(3, |index| {
            keep_busy(scaled(5000), &|| probe.has_had_its_chance(), &mut || {
                let mut held: Vec<_> = stack.pop_many(3).collect();
                held.extend(stack.pop());
                assert_eq!(held.len(), 4);
                if index == 0 { stack.push_all(held) } else { fill(&stack, held) }
            });
        });
        let mut values: Vec<_> = stack.pop_all().collect();
        values.sort_unstable();
        assert!(values.into_iter().eq(0..12));
    }

    /// The stepped tests count how long it takes.
    #[test]
    fn a_long_pop_many_ends_beside_a_thread_that_pushes_and_pops() {
        let (probe, count) = (Probe::adaptive(), scaled(500_000));
        let stack = with_policy(&probe);
        let (pairs, done) = (AtomicUsize::new(0), AtomicBool::new(false));
        stack.push_all(0..count as u64 + 2);
        let rival = || {
            keep_busy(0, &|| done.load(Relaxed), &mut || {
                stack.push(u64::MAX);
                stack.pop();
                pairs.store(pairs.load(Relaxed) + 1, Relaxed);
            });
        };
        let walker = || {
            repeat_until("the rival works during a walk", || {
                let before = pairs.load(Relaxed);
                let taken = stack.pop_many(count);
                let has_raced = pairs.load(Relaxed) > before;
                let taken: Vec<_> = taken.collect();
                assert!(taken.len() == count && taken[1..].windows(2).all(|it| it[0] == it[1] + 1));
                stack.push_all(0..count as u64 + 2);
                has_raced
            });
            done.store(true, Relaxed);
        };
        both(rival, walker);
    }

    #[test]
    fn an_iterator_may_be_empty_or_lie_about_its_length() {
        for (len, claim) in [(0, 0), (0, 5), (3, 0), (3, 1), (3, 100), (3, usize::MAX)] {
            let stack = new();
            stack.push(9);
            stack.push_all(Liar(0..len, claim));
            assert_eq!(stack.len(), len as usize + 1);
            assert!(stack.into_iter().eq((0..len).rev().chain([9])));
        }
    }

    #[test]
    fn a_batch_outlives_later_calls_and_can_change_threads() {
        let stack = new();
        stack.push_all(0..200_u64);
        let (first, rest) = (stack.pop_many(100), stack.pop_all());
        for _ in 0..3 {
            stack.push_all(1000..1300);
            stack.clear();
        }
        both(|| assert!(first.eq((100..200).rev())), || assert!(rest.eq((0..100).rev())));
        assert_eq!(stack.len(), 0);
    }

    #[test]
    fn a_forgotten_batch_only_leaks() {
        let ledger = Ledger::new(6);
        let mut stack = new();
        stack.push_all(ledger.values().take(5));
        std::mem::forget(stack.pop_many(2));
        let mut rest = stack.pop_all();
        drop(rest.next());
        std::mem::forget(rest);

        stack.push(ledger.value(5));
        stack.shrink_to_fit();
        assert_eq!(stack.iter_mut().map(|value| value.id()).collect::<Vec<_>>(), [5]);
        drop(stack);
        assert_eq!(ledger.drops(), [0, 0, 1, 0, 0, 1]);
    }
);
