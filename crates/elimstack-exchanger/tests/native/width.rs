//! Widths, their limits, and sizes.

use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use elimstack_exchanger::{
    CollisionArray, Eliminate, EliminationArray, Exchanger, InlineArray, Outcome, Pause,
};

fn exact_or_refused<A: Eliminate<u8>>(with_width: fn(usize) -> A, max: usize) {
    for width in [1, max - 1, max] {
        let array = with_width(width);
        assert_eq!(array.give(7, Pause::new(Duration::from_nanos(1))).unwrap_err().into_inner(), 7);
        assert_eq!(array.width(), width);
    }
    for width in [0, max + 1, usize::MAX] {
        let panic = catch_unwind(|| drop(with_width(width))).unwrap_err();
        let message = panic.downcast_ref::<&str>().unwrap();
        assert!(message.contains(&format!("MAX_WIDTH ({max})")), "{message}");
    }
}

#[test]
fn a_width_is_exact_or_refused_with_the_limit() {
    exact_or_refused(EliminationArray::with_width, EliminationArray::<u8>::MAX_WIDTH);
    exact_or_refused(CollisionArray::with_width, CollisionArray::<u8>::MAX_WIDTH);
}

#[test]
fn the_default_width_has_room_for_a_large_machine() {
    assert!(EliminationArray::<u64>::new().width() >= 128);
    assert!(CollisionArray::<u64>::new().width() >= 25);
}

/// The kernel cuts this thread's name in mid-character.
#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn a_pinned_thread_sees_the_same_width() {
    let describe =
        || format!("{:?} {:?}", EliminationArray::<u64>::new(), CollisionArray::<u64>::new());
    let pinned = std::thread::Builder::new().name("обработчик".into()).spawn(move || {
        assert!(core_affinity::set_for_current(core_affinity::get_core_ids().unwrap()[0]));
        (describe(), EliminationArray::<u64>::new().width())
    });
    let (description, width) = pinned.unwrap().join().unwrap();
    assert_eq!(description, describe());
    assert!(width >= 128);
}

fn sits_out<T>(array: impl Eliminate<T>, value: T) -> T {
    assert_eq!(array.width(), 0);
    let (start, wait) = (Instant::now(), Duration::from_millis(1));
    assert!(array.take(Pause::new(wait)).is_err());
    let miss = array.give(value, Pause::new(wait)).unwrap_err();
    assert!(start.elapsed() >= 2 * wait);
    assert_eq!(miss.outcome(), Outcome::Alone);
    miss.into_inner()
}

#[test]
fn an_array_without_room_sits_out_the_pause() {
    #[repr(align(32))]
    struct Aligned(u8);

    assert_eq!(sits_out(InlineArray::<_, 0>::new(), 7), 7);
    assert_eq!(sits_out(InlineArray::<_, 4>::new(), [7u8; 49]), [7; 49]);
    assert_eq!(sits_out(InlineArray::<_, 4>::new(), Aligned(7)).0, 7);
    assert!(sits_out(EliminationArray::new(), [7u8; 32 * 1024]) == [7; 32 * 1024]);
    assert!(sits_out(CollisionArray::new(), [7u8; 8 * 1024]) == [7; 8 * 1024]);
}

#[test]
fn sizes_do_not_depend_on_the_value() {
    type Huge = [u8; 1 << 20];
    assert_eq!(size_of::<EliminationArray<Huge>>(), 2 * size_of::<usize>());
    assert_eq!(size_of::<CollisionArray<Huge>>(), 2 * size_of::<usize>());
    assert_eq!(size_of::<Exchanger<Huge>>(), size_of::<Exchanger<u8>>());
    assert_eq!(size_of::<InlineArray<Huge, 4>>(), size_of::<InlineArray<u8, 4>>());
}
