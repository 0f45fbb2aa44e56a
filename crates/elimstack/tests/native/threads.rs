//! Threads that share a stack lose no value and get none twice.

use std::cell::RefCell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use elimstack_testkit::patience::repeat_until;

use crate::support::policies::Probe;
use crate::support::scaled;
use crate::support::workload::{Mix, both, keep_busy, together};

/// Runs a function when it is dropped.
struct OnExit(fn());

impl Drop for OnExit {
    fn drop(&mut self) {
        self.0();
    }
}

thread_local! {
    static ON_EXIT: RefCell<Option<OnExit>> = const { RefCell::new(None) };
}

test_all!(
    #[test]
    fn one_pusher_and_one_popper() {
        let (probe, minimum) = (
            Probe::adaptive(),
            if CAPACITY == usize::MAX { scaled(50_000) } else { fitting(100) * 10 },
        );
        let stack = with_policy(&probe);
        let (pushed, mut popped) = (AtomicUsize::new(0), Vec::new());
        // On one CPU the two take turns at a small stack, and need never collide.
        let enough = || {
            pushed.load(SeqCst) >= minimum
                && (probe.has_had_its_chance() || fitting(minimum) < minimum)
        };
        let mut push = || match offer(&stack, pushed.load(SeqCst) as u64) {
            Ok(()) => _ = pushed.fetch_add(1, SeqCst),
            Err(_) => thread::yield_now(),
        };
        let mut pop = || match stack.pop() {
            Some(value) => popped.push(value),
            None => thread::yield_now(),
        };
        both(|| keep_busy(0, &enough, &mut push), || keep_busy(0, &enough, &mut pop));
        popped.extend(std::iter::from_fn(|| stack.pop()));
        popped.sort_unstable();
        assert!(popped.into_iter().eq(0..pushed.into_inner() as u64));
    }

    #[test]
    fn ten_mixed_threads() {
        let probe = Probe::adaptive();
        let stack = with_policy(&probe);
        let mix = Mix { offer: &|value| offer(&stack, value), pop: &|| stack.pop() };
        mix.run(10, scaled(30_000), &|| probe.has_had_its_chance());
        assert_eq!(stack.len(), 0);
    }

    #[test]
    fn len_never_wraps_near_empty() {
        let probe = Probe::adaptive();
        let (stack, pushes) = (with_policy(&probe), AtomicUsize::new(0));
        together(4, |index| {
            keep_busy(scaled(20_000), &|| probe.has_had_its_chance(), &mut || match index {
                // The count is read second, so it covers every push that `len` can have seen.
                0 => assert!(stack.len() <= fitting(pushes.load(SeqCst))),
                1 => _ = stack.pop(),
                _ => {
                    pushes.fetch_add(1, SeqCst);
                    fill(&stack, [0_u64]);
                    stack.pop();
                }
            });
        });
        assert_eq!(stack.len(), 0);
    }

    #[test]
    fn a_box_is_handed_over_and_dropped_at_once() {
        // The last owner frees the stack, perhaps while the other is still returning.
        for round in 0..scaled(100) {
            let giver = std::sync::Arc::new(new::<Box<usize>>());
            let taker = giver.clone();
            let take = move || taker.pop().inspect(|got| assert_eq!(**got, round)).is_some();
            both(move || fill(&giver, [Box::new(round)]), || repeat_until("the box arrives", take));
        }
    }

    #[test]
    fn a_used_stack_can_move() {
        let stack = new();
        together(3, |index| fill(&stack, [index as u64]));
        let boxed = Box::new(stack);
        fill(&boxed, [3]);
        let mut moved = *boxed;
        let mut other = new();
        fill(&other, [9]);
        std::mem::swap(&mut moved, &mut other);

        assert_eq!((moved.len(), moved.pop()), (1, Some(9)));
        assert_eq!((other.len(), other.pop()), (4, Some(3)));
        assert_eq!(together(3, |_| other.pop().unwrap()).iter().sum::<u64>(), 3);
    }

    #[test]
    fn a_thread_local_destructor_can_push_and_pop() {
        static STACK: LazyLock<Subject<u64>> = LazyLock::new(new);
        fn work() {
            fill(&STACK, [1, 2]);
            assert_eq!(STACK.pop(), Some(2));
        }
        let arm: fn() = || ON_EXIT.set(Some(OnExit(work)));

        // Ours is made before the stack's own thread-locals, after them, or without them.
        for steps in [&[arm, work][..], &[work, arm], &[arm]] {
            let runs = steps.len();
            together(1, |_| steps.iter().for_each(|step| step()));
            assert_eq!(STACK.len(), runs);
            assert!(std::iter::from_fn(|| STACK.pop()).eq(vec![1; runs]));
        }
    }
);

mod unbounded {
    use super::*;

    test_unbounded!(
        #[test]
        fn hundreds_of_live_threads() {
            let threads = scaled(300);
            let (stack, pushed) = (new(), std::sync::Barrier::new(threads));
            let mut popped = together(threads, |index| {
                stack.push(index as u64);
                pushed.wait();
                stack.pop().unwrap()
            });
            popped.sort_unstable();
            assert!(popped.into_iter().eq(0..threads as u64));
            assert_eq!(stack.len(), 0);
        }

        #[test]
        fn many_stacks_are_independent() {
            let stacks: Vec<_> = (0..scaled(500)).map(|_| new()).collect();
            together(2, |_| stacks.iter().zip(0_u64..).for_each(|(stack, id)| stack.push(id)));
            for (stack, id) in stacks.into_iter().zip(0..) {
                assert!(stack.into_iter().eq([id, id]));
            }
        }
    );
}

/// More threads than the first block of thread numbers holds.
#[cfg(all(feature = "hazard", target_pointer_width = "64"))]
#[test]
fn more_than_a_thousand_live_threads() {
    let threads = scaled(1100);
    let (stack, pushed) = (elimstack::Stack::new(), std::sync::Barrier::new(threads));
    together(threads, |index| {
        stack.push(index as u64);
        pushed.wait();
    });
    let mut values: Vec<_> = stack.into_iter().collect();
    values.sort_unstable();
    assert!(values.into_iter().eq(0..threads as u64));
}
