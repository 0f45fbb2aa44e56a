//! What the model's atomics promise, for each type: the schedules that they add, and the weak
//! behaviours that they must not take away.

use std::mem::ManuallyDrop;
use std::ptr;
use std::rc::Rc;

use elimstack_sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use elimstack_sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicU128, AtomicUsize,
};
use elimstack_sync::cell::Cell;
use elimstack_testkit::model::{check, reach, together};

use crate::in_turn;

/// Each row is a module, the type that it tests, the type's default value and another value.
macro_rules! every_type {
    ($($name:ident: $atomic:ty, $old:expr, $new:expr;)+) => {$(
        mod $name {
            use super::*;

            /// The reader has to win the flag, and then be preempted before its load.
            #[test]
            fn a_writers_own_load_hides_no_reader() {
                type Stage = ($atomic, $atomic);
                fn read((flag, word): &Stage) {
                    flag.swap($new, Relaxed);
                    reach(if word.load(Relaxed) == $new { "seen" } else { "missed" });
                }
                fn write((flag, word): &Stage) {
                    if flag.swap($new, Relaxed) == $new {
                        let old = word.load(Relaxed);
                        word.compare_exchange(old, $new, Relaxed, Relaxed).unwrap();
                    }
                }
                check(1, &["seen", "missed"], || together(&Rc::default(), &[read, write]));
            }

            #[test]
            fn a_relaxed_load_can_be_stale() {
                check(1, &["stale", "fresh"], || {
                    in_turn(
                        |word: &$atomic| word.store($new, Relaxed),
                        |word| reach(if word.load(Relaxed) == $new { "fresh" } else { "stale" }),
                    );
                });
            }

            #[test]
            fn a_seq_cst_load_is_never_stale() {
                check(1, &[], || {
                    in_turn(
                        |word: &$atomic| word.store($new, SeqCst),
                        |word| assert_eq!(word.load(SeqCst), $new),
                    );
                });
            }

            /// The second load must not be made to catch up with the first.
            #[test]
            fn a_load_can_be_staler_than_an_earlier_one_by_another_thread() {
                check(1, &["stale"], || {
                    in_turn(
                        |word: &$atomic| {
                            word.store($new, Relaxed);
                            word.load(Relaxed);
                        },
                        |word| reach(if word.load(Relaxed) == $new { "fresh" } else { "stale" }),
                    );
                });
            }

            fn publish(store: Ordering, load: Ordering) {
                check(1, &["seen"], move || {
                    in_turn(
                        move |(flag, message): &($atomic, Cell<u8>)| {
                            message.set(1);
                            flag.store($new, store);
                        },
                        move |(flag, message)| {
                            if flag.load(load) == $new {
                                reach("seen");
                                assert_eq!(message.get(), 1);
                            }
                        },
                    );
                });
            }

            #[test]
            fn release_and_acquire_publish() {
                publish(Release, Acquire);
            }

            #[test]
            #[should_panic = "Causality violation"]
            fn a_missing_release_is_reported() {
                publish(Relaxed, Acquire);
            }

            #[test]
            #[should_panic = "Causality violation"]
            fn a_missing_acquire_is_reported() {
                publish(Release, Relaxed);
            }

            /// The writer touches the marker that the reader left.
            #[test]
            #[should_panic = "Causality violation"]
            fn a_write_is_not_ordered_after_the_reads_before_it() {
                check(1, &[], || {
                    in_turn(
                        |(word, message): &($atomic, Cell<u8>)| {
                            message.set(1);
                            word.load(Acquire);
                        },
                        |(word, message)| {
                            word.load(Acquire);
                            word.swap($new, SeqCst);
                            message.get();
                        },
                    );
                });
            }

            #[test]
            #[should_panic = "Causality violation"]
            fn a_drop_races_with_a_load() {
                check(1, &[], || {
                    in_turn(
                        |word: &std::cell::RefCell<$atomic>| _ = word.borrow().load(Relaxed),
                        |word| drop(word.take()),
                    );
                });
            }

            #[test]
            #[should_panic = "use after free"]
            fn an_access_after_a_drop_is_reported() {
                check(1, &[], || {
                    let mut word = ManuallyDrop::new(<$atomic>::default());
                    // SAFETY: it is dropped once, and the model's atomics check any later access.
                    unsafe { ManuallyDrop::drop(&mut word) };
                    word.load(Relaxed);
                });
            }
        }
    )+};
}

every_type! {
    of_bool: AtomicBool, bool::default(), !bool::default();
    of_u8: AtomicU8, 0, u8::MAX / 3;
    of_u32: AtomicU32, 0, u32::MAX / 3;
    of_u64: AtomicU64, 0, u64::MAX;
    of_u128: AtomicU128, 0, u128::MAX;
    of_usize: AtomicUsize, 0, usize::MAX;
    of_ptr: AtomicPtr<u8>, ptr::null_mut::<u8>(), ptr::dangling_mut::<u8>();
}

#[test]
fn every_integer_computes_and_wraps_as_the_real_one_does() {
    macro_rules! compute {
        ($($atomic:ty: $int:ty),+) => {$(
            let word = <$atomic>::new(<$int>::MAX);
            assert_eq!(word.fetch_add(3, Relaxed), <$int>::MAX);
            assert_eq!(word.compare_exchange(2, 1, Relaxed, Relaxed), Ok(2));
            assert_eq!(word.fetch_sub(2, Relaxed), 1);
            assert_eq!(word.fetch_and(6, Relaxed), <$int>::MAX);
            assert_eq!(word.fetch_or(3, Relaxed), 6);
            assert_eq!(word.compare_exchange_weak(6, 0, Relaxed, Relaxed), Err(7));
            assert_eq!(word.fetch_update(Relaxed, Relaxed, |old| old.checked_sub(8)), Err(7));
            assert_eq!(word.fetch_update(Relaxed, Relaxed, |old| old.checked_sub(2)), Ok(7));
            assert_eq!(word.swap(9, Relaxed), 5);
            assert_eq!(word.load(Relaxed), 9);
        )+};
    }
    check(0, &[], || {
        compute!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64);
        compute!(AtomicU128: u128, AtomicUsize: usize);
    });
}
