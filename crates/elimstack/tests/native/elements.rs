//! Elements of every shape are kept intact and dropped exactly once.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use elimstack_testkit::drops::Ledger;

use crate::support::policies::Probe;
use crate::support::scaled;
use crate::support::workload::{keep_busy, on_threads, together};

#[repr(align(4096))]
struct Page(usize);

fn on_call_stack(bytes: usize, work: impl FnOnce() + Send) {
    on_threads(bytes, [Box::new(work)]);
}

test_all!(
    #[test]
    fn each_value_is_dropped_once_and_none_after_the_stack() {
        let ledger = Ledger::new(3);
        let stack = new();
        fill(&stack, ledger.values());
        drop([stack.pop(), stack.pop()]);
        assert_eq!(ledger.drops(), [0, 1, 1]);
        drop(stack);
        ledger.assert_each_dropped_once();
    }

    #[test]
    fn a_half_used_iterator_drops_the_rest() {
        let ledger = Ledger::new(5);
        let stack = new();
        fill(&stack, ledger.values());
        let mut values = stack.into_iter();
        assert_eq!(values.next().map(|value| value.id()), Some(4));
        assert_eq!((values.len(), ledger.drops()), (4, vec![0, 0, 0, 0, 1]));
        drop(values);
        ledger.assert_each_dropped_once();
    }

    #[test]
    fn units_are_counted_exactly() {
        let (stack, count) = (new(), fitting(scaled(1000)));
        fill(&stack, vec![(); count]);
        assert_eq!(stack.len(), count);
        assert_eq!(std::iter::from_fn(|| stack.pop()).count(), count);
    }

    #[test]
    fn zero_sized_values_are_dropped_once_under_contention() {
        static DROPS: AtomicUsize = AtomicUsize::new(0);
        struct Token;
        impl Drop for Token {
            fn drop(&mut self) {
                DROPS.fetch_add(1, Relaxed);
            }
        }

        let probe = Probe::eager(Duration::from_micros(1));
        let stack = with_policy(&probe);
        let made = together(4, |_| {
            let mut made = 0;
            let contested = || probe.first_failures() + probe.eliminations() > 0;
            keep_busy(scaled(1000), &contested, &mut || {
                fill(&stack, [Token]);
                made += 1;
                assert!(stack.pop().is_some());
            });
            made
        });
        let made: usize = made.iter().sum();
        fill(&stack, [Token, Token]);
        assert_eq!(DROPS.load(Relaxed), made);
        drop(stack);
        assert_eq!(DROPS.load(Relaxed), made + 2);
    }

    #[test]
    fn an_over_aligned_value_stays_aligned() {
        on_call_stack(16 << 20, || {
            let (probe, count) = (Probe::eager(Duration::from_micros(1)), fitting(40));
            let mut stack = with_policy(&probe);
            fill(&stack, (0..count).map(Page));
            for page in stack.iter_mut() {
                // The compiler would otherwise assume what is being tested.
                assert_eq!(std::hint::black_box(std::ptr::from_mut(page)).addr() % 4096, 0);
            }
            assert!(std::iter::from_fn(|| stack.pop()).map(|page| page.0).eq((0..count).rev()));
        });
    }
);

mod deep {
    use super::*;

    /// Drops a million values by means of `drop_all`, with 64 KiB of call stack.
    fn drops_a_million(drop_all: impl FnOnce(&Ledger) + Send) {
        let ledger = Ledger::new(scaled(1_000_000));
        on_call_stack(64 << 10, || drop_all(&ledger));
        ledger.assert_each_dropped_once();
    }

    test_unbounded!(
        #[test]
        fn a_million_values_drop_on_a_small_call_stack() {
            drops_a_million(|ledger| drop(Subject::<_>::from_iter(ledger.values())));
            drops_a_million(|ledger| Subject::<_>::from_iter(ledger.values()).clear());
        }
    );

    #[test]
    fn a_million_bounded_values_drop_on_a_small_call_stack() {
        drops_a_million(|ledger| {
            let stack = elimstack::BoundedStack::with_capacity(scaled(1_000_000));
            ledger.values().for_each(|value| stack.push(value).unwrap());
        });
    }
}
