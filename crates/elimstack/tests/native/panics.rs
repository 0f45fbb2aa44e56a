//! A panic in the user's code drops nothing twice, and leaves the stack usable.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use elimstack_testkit::drops::{Ledger, Tracked};

use crate::support::policies::{Call, Hooked};
use crate::support::workload::{keep_busy, together};
use crate::support::{panic_of, planned_panic};

/// Hands five values to `dispose`, of which the third panics when dropped.
fn third_of_five(dispose: impl FnOnce(Vec<Tracked<'_>>)) {
    let ledger = Ledger::new(5);
    let values = (0..5).map(|id| ledger.value(id).panicking_if(id == 2)).collect();
    assert_eq!(panic_of(|| dispose(values)).unwrap(), "a planned panic in drop");
    ledger.assert_each_dropped_once();
}

test_all!(
    #[test]
    fn in_an_element_while_the_stack_drops() {
        third_of_five(|values| fill(&new(), values));
    }

    #[test]
    fn in_an_element_while_a_half_used_iterator_drops() {
        third_of_five(|values| {
            let stack = new();
            fill(&stack, values);
            stack.into_iter().next();
        });
    }

    #[test]
    fn in_an_element_during_clear() {
        let ledger = Ledger::new(5);
        let stack = &mut new();
        fill(stack, (0..5).map(|id| ledger.value(id).panicking_if(id == 2)));
        assert!(panic_of(|| stack.clear()).is_some());
        ledger.assert_each_dropped_once();
        assert_eq!((stack.len(), stack.is_empty()), (0, true));

        fill(stack, (0..fitting(200)).map(|_| ledger.value(0)));
        assert_eq!(stack.len(), fitting(200));
    }

    #[test]
    fn in_the_policy() {
        for stage in [Call::Pause, Call::Observe, Call::CollidesFirst] {
            let (calls, panics) = (AtomicUsize::new(0), AtomicUsize::new(0));
            let policy = Hooked(|call| {
                if call == stage && calls.fetch_add(1, Relaxed) % 2 == 0 {
                    panics.fetch_add(1, Relaxed);
                    planned_panic();
                }
            });
            let (mut stack, token) = (with_policy(&policy), Arc::new(()));
            // Only `Stack` asks whether to collide first.
            let asks = CAPACITY == usize::MAX && !NAME.starts_with("treiber");
            let enough = || panics.load(Relaxed) >= 4 || stage == Call::CollidesFirst && !asks;
            together(4, |index| {
                let mut random = fastrand::Rng::with_seed(index as u64);
                keep_busy(0, &enough, &mut || {
                    let push = random.bool();
                    let step =
                        || if push { offer(&stack, token.clone()).err() } else { stack.pop() };
                    assert!(panic_of(step).is_none_or(|message| message == "a planned panic"));
                });
            });

            let left = stack.iter_mut().count();
            assert_eq!((stack.len(), Arc::strong_count(&token)), (left, left + 1));
            if CAPACITY != usize::MAX {
                fill(&stack, vec![token.clone(); CAPACITY - left]);
            }
            drop(stack);
            assert_eq!(Arc::strong_count(&token), 1);
        }
    }
);

mod batches {
    use super::*;

    test_unbounded!(
        #[test]
        fn in_an_element_while_a_half_used_batch_drops() {
            third_of_five(|values| _ = Subject::<_>::from_iter(values).pop_all().next());
            third_of_five(|values| _ = Subject::<_>::from_iter(values).pop_many(4).next());
        }

        #[test]
        fn in_the_iterator_of_push_all() {
            let ledger = Ledger::new(4);
            let stack = new();
            stack.push(ledger.value(0));
            let values = (1..).map(|id| if id < 4 { ledger.value(id) } else { planned_panic() });
            assert!(panic_of(|| stack.push_all(values)).is_some());
            assert_eq!((stack.len(), ledger.drops()), (1, vec![0, 1, 1, 1]));
            assert!(stack.into_iter().map(|value| value.id()).eq([0]));
            ledger.assert_each_dropped_once();
        }

        #[test]
        fn in_the_drop_of_the_iterator_of_push_all() {
            let (ledger, stack) = (Ledger::new(3), new());
            let values = Vec::from_iter((0..3).map(|id| ledger.value(id).panicking_if(id == 2)));
            assert!(panic_of(|| stack.push_all(values.into_iter().take(2))).is_some());
            assert!(stack.is_empty());
            ledger.assert_each_dropped_once();
        }

        #[test]
        fn in_the_policy() {
            let panics = AtomicUsize::new(0);
            let policy = Hooked(|call| {
                if call != Call::CollidesFirst && panics.fetch_add(1, Relaxed) % 3 > 0 {
                    planned_panic();
                }
            });
            let (mut stack, token) = (with_policy(&policy), Arc::new(()));
            together(4, |_| {
                keep_busy(0, &|| panics.load(Relaxed) >= 12, &mut || {
                    panic_of(|| stack.push_all([token.clone(), token.clone(), token.clone()]));
                    panic_of(|| stack.pop_many(2).count());
                    panic_of(|| stack.pop_all().count());
                });
            });
            let left = stack.iter_mut().count();
            assert_eq!((stack.len(), Arc::strong_count(&token)), (left, left + 1));
        }
    );
}
