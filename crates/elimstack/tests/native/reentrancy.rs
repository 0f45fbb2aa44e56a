//! Code that a stack calls may use the same stack.

use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::support::policies::{Borrowed, Call, Hooked};
use crate::support::workload::{keep_busy, together};

thread_local! {
    static NESTED: Cell<bool> = const { Cell::new(false) };
}

test_all!(
    #[test]
    fn from_the_policy() {
        static POLICY: Hooked<fn(Call)> = Hooked(reenter);
        static STACK: LazyLock<Subject<u64, Borrowed<'_>>> = LazyLock::new(|| with_policy(&POLICY));
        static BALANCE: AtomicU64 = AtomicU64::new(0);
        static CONTENDED: AtomicUsize = AtomicUsize::new(0);

        fn push_and_pop() {
            let value = fastrand::u64(..);
            fill(&STACK, [value]);
            BALANCE.fetch_add(value.wrapping_sub(STACK.pop().unwrap()), Relaxed);
        }
        fn reenter(call: Call) {
            if !NESTED.replace(true) {
                push_and_pop();
                CONTENDED.fetch_add(usize::from(call != Call::CollidesFirst), Relaxed);
                NESTED.set(false);
            }
        }

        together(3, |_| keep_busy(0, &|| CONTENDED.load(Relaxed) >= 6, &mut push_and_pop));
        assert_eq!((BALANCE.load(Relaxed), STACK.len(), STACK.pop()), (0, 0, None));
    }
);

mod batches {
    use super::*;

    test_unbounded!(
        #[test]
        fn from_the_iterator_of_push_all() {
            let stack = new();
            stack.push_all([1_u64, 2, 3]);
            stack.push_all(std::iter::from_fn(|| stack.pop()));
            stack.push_all(stack.pop_many(2));
            stack.push_all((10..12).inspect(|&value| stack.push_all([value * 10])));
            assert!(stack.into_iter().eq([11, 10, 110, 100, 2, 1, 3]));
        }

        #[test]
        fn from_the_drop_of_an_element() {
            static STACK: LazyLock<Subject<Splitter>> = LazyLock::new(new);
            static LEAVES: AtomicUsize = AtomicUsize::new(0);

            /// Leaves two smaller ones on the stack, and drops whatever is then on top.
            struct Splitter(u32);
            impl Drop for Splitter {
                fn drop(&mut self) {
                    match self.0.checked_sub(1) {
                        Some(level) => {
                            fill(&STACK, [Splitter(level), Splitter(level)]);
                            STACK.pop();
                        }
                        None => _ = LEAVES.fetch_add(1, Relaxed),
                    }
                }
            }

            STACK.push(Splitter(8));
            while !STACK.is_empty() {
                drop(STACK.pop_many(3));
                STACK.clear();
            }
            assert_eq!((LEAVES.load(Relaxed), STACK.len()), (1 << 8, 0));
        }
    );
}
