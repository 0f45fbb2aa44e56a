//! Awkward values and awkward callers, on every type.

use std::cell::{Cell, RefCell};
use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{ptr, thread};

use elimstack_exchanger::{
    CollisionArray, Eliminate, EliminationArray, Exchanger, InlineArray, Miss, Pause, Timeout,
};
use elimstack_testkit::drops::Ledger;
use elimstack_testkit::patience::repeat_until;

const FOREVER: Pause = Pause::new(Duration::MAX);

/// Passes `value` to another thread. Once, the giver is the one that waits, and once the taker.
fn through<T: Send>(array: impl Eliminate<T> + Sync, mut value: T) -> T {
    let glance = Pause::new(Duration::ZERO);
    value = array.give(value, Pause::new(Duration::from_nanos(1))).unwrap_err().into_inner();
    let mut held = None;
    thread::scope(|scope| {
        scope.spawn(|| array.give(value, FOREVER).unwrap());
        repeat_until("a giver waits", || {
            held = array.take(glance).ok();
            held.is_some()
        });
    });
    thread::scope(|scope| {
        let taker = scope.spawn(|| array.take(FOREVER).unwrap());
        repeat_until("a taker waits", || {
            held = array.give(held.take().unwrap(), glance).err().map(Miss::into_inner);
            held.is_none()
        });
        taker.join().unwrap()
    })
}

/// Passes `value` through each type that has room for it, and drops them all.
fn through_each<T: Send>(mut value: T) -> T {
    value = through(EliminationArray::with_width(1), value);
    value = through(CollisionArray::with_width(1), value);
    if size_of::<T>() <= 48 && align_of::<T>() <= 16 {
        value = through(InlineArray::<_, 1>::new(), value);
    }
    let exchanger = Exchanger::new();
    let timeout = exchanger.exchange_timeout(Some(value), Duration::from_micros(200));
    thread::scope(|scope| {
        scope.spawn(|| assert!(exchanger.exchange(timeout.err().unwrap().into_inner()).is_none()));
        exchanger.exchange(None).unwrap()
    })
}

#[test]
fn a_value_that_borrows_is_dropped_once_and_only_by_its_owner() {
    let ledger = Ledger::new(1);
    let value = through_each(ledger.value(0).panicking_if(true));
    assert_eq!(ledger.drops(), [0]);
    catch_unwind(|| drop(value)).unwrap_err();
    ledger.assert_each_dropped_once();
}

#[test]
fn zero_sized_values_are_counted_exactly() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    struct Zero;
    impl Drop for Zero {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    through_each(());
    drop(through_each(Zero));
    assert_eq!(DROPS.load(Relaxed), 1);

    let exchanger = Exchanger::new();
    crate::in_parallel(2, |_| drop(exchanger.exchange(Zero)));
    assert_eq!(DROPS.load(Relaxed), 3);
}

/// A debug build checks the alignment of each access.
#[test]
fn large_and_aligned_values_arrive_whole() {
    #[repr(align(4096))]
    struct Page(u8);
    #[repr(align(16))]
    struct Brim([u8; 48]);

    assert_eq!(through_each(Page(7)).0, 7);
    let bytes = std::array::from_fn(|index| index as u8);
    assert_eq!(through_each(Brim(bytes)).0, bytes);
    assert_eq!(through_each([7u64; 500]), [7; 500]);
}

#[test]
fn pointers_keep_their_provenance_and_their_high_bits() {
    let mut target = 1;
    *through_each(&mut target) += 1;
    assert_eq!(target, 2);

    let high = std::sync::atomic::AtomicPtr::<u8>::new(ptr::without_provenance_mut(usize::MAX));
    assert_eq!(through_each(high).into_inner().addr(), usize::MAX);
}

#[test]
fn a_thread_local_destructor_can_use_them_in_either_order() {
    static ARRAY: EliminationArray<u8> = EliminationArray::with_width(2);
    static EXCHANGER: Exchanger<u8> = Exchanger::new();
    static FINISHED: AtomicUsize = AtomicUsize::new(0);

    /// Draws a random slot and sleeps, which are what could need thread-local state.
    fn visit() {
        assert!(ARRAY.take(Pause::new(Duration::from_nanos(1))).is_err());
        assert!(EXCHANGER.exchange_timeout(0, Duration::from_millis(2)).is_err());
    }
    struct Last;
    impl Drop for Last {
        fn drop(&mut self) {
            visit();
            FINISHED.fetch_add(1, Relaxed);
        }
    }
    thread_local!(static LAST: RefCell<Option<Last>> = const { RefCell::new(None) });

    let install: fn() = || LAST.set(Some(Last));
    for steps in [[install, visit], [visit, install]] {
        thread::spawn(move || steps.map(|step| step())).join().unwrap();
    }
    assert_eq!(FINISHED.load(Relaxed), 2);
}

#[test]
fn the_standard_traits_ask_nothing_of_the_value() {
    struct Opaque(#[expect(dead_code)] Cell<u8>);
    fn debug<S: Default + std::fmt::Debug + Send + Sync + UnwindSafe + RefUnwindSafe>() -> String {
        format!("{:?}", S::default())
    }

    assert_eq!(debug::<Exchanger<Opaque>>(), "Exchanger { slots_in_use: 1, .. }");
    assert_eq!(debug::<InlineArray<Opaque, 3>>(), "InlineArray { width: 3, .. }");
    assert!(debug::<EliminationArray<Opaque>>().starts_with("EliminationArray { width: "));
    assert!(debug::<CollisionArray<Opaque>>().starts_with("CollisionArray { width: "));

    let timeout = Exchanger::new().try_exchange(Opaque(Cell::new(0))).err().unwrap();
    let error: Box<dyn std::error::Error> = Box::new(timeout);
    assert_eq!(format!("{error:?}"), "Timeout(..)");
    assert!(error.is::<Timeout<Opaque>>());
}
