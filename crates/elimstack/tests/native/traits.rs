//! The standard traits, and what they ask of the element type.

use std::cell::Cell;
use std::fmt::Debug;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// `Send`, and nothing else: not `Sync`, `Clone`, `Debug`, `RefUnwindSafe` or `'static`.
struct Plain<'a>(Cell<&'a u8>);

/// Checks the traits of an iterator, and that it has `len` items.
fn assert_iterator(
    mut iterator: impl ExactSizeIterator + FusedIterator + Debug + Send,
    len: usize,
) {
    assert!(!format!("{iterator:?}").is_empty());
    for left in (0..len).rev() {
        assert!(iterator.next().is_some());
        assert_eq!(iterator.size_hint(), (left, Some(left)));
    }
    assert!(iterator.next().is_none() && iterator.next().is_none());
}

fn shareable<S: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(stack: S) -> S {
    stack
}

fn sync<I: Sync>(iterator: I) -> I {
    iterator
}

test_all!(
    #[test]
    fn an_element_need_only_be_send() {
        let byte = 7;
        let mut stack = shareable(new());
        fill(&stack, [&byte; 3].map(|byte| Plain(Cell::new(byte))));
        assert!(format!("{stack:?}").contains("len: 3"), "{stack:?}");
        assert_eq!(stack.pop().map(|plain| *plain.0.get()), Some(7));
        assert_iterator(stack.iter_mut(), 2);
        assert_iterator(stack.into_iter(), 2);
    }

    #[test]
    fn iterators_are_sync_if_the_elements_are() {
        let mut stack = new::<u64>();
        assert_iterator(sync(stack.iter_mut()), 0);
        assert_iterator(sync(stack.into_iter()), 0);
    }

    #[test]
    fn an_element_that_is_not_send_works_on_one_thread() {
        let (stack, value) = (new(), std::rc::Rc::new(1));
        fill(&stack, [value.clone()]);
        assert_eq!(stack.pop(), Some(value));
    }

    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[test]
    fn it_is_lock_free_on_this_target() {
        assert!(Subject::<u64>::is_lock_free());
    }
);

mod batches {
    use super::*;

    test_unbounded!(
        #[test]
        fn a_batch_is_an_exact_iterator() {
            let byte = 7;
            let stack = Subject::<_>::default();
            stack.push_all([&byte; 5].map(|byte| Plain(Cell::new(byte))));
            assert_iterator(stack.pop_many(0), 0);
            assert_iterator(stack.pop_many(2), 2);
            assert_iterator(stack.pop_all(), 3);
            assert_iterator(sync(new::<u64>().pop_all()), 0);
        }
    );
}

#[cfg(feature = "hazard")]
#[test]
fn new_is_const_and_infers_the_rest() {
    static STACK: elimstack::Stack<u8> = elimstack::Stack::new();
    let inferred = elimstack::Stack::new();
    inferred.push(1);
    STACK.push_all(inferred);
    assert_eq!(STACK.pop(), Some(1));
}
