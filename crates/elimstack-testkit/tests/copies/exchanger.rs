//! The exchanger and the arrays.

use std::hint::black_box;
use std::thread;
use std::time::Duration;

use elimstack_exchanger::{CollisionArray, Eliminate, EliminationArray, Exchanger, Pause};
use elimstack_testkit::copies::{Large, SIZE, assert_few, assert_filled};
use elimstack_testkit::patience::{PATIENCE, repeat_until};

/// Runs `call` once as the waiter and once as the partner.
fn in_both_roles(what: &str, call: fn(&Exchanger<Large>)) {
    let exchanger = Exchanger::new();
    thread::scope(|scope| {
        scope
            .spawn(|| repeat_until("a waiter waits", || exchanger.try_exchange([2; SIZE]).is_ok()));
        assert_few(what, || call(&exchanger));
    });
    thread::scope(|scope| {
        scope.spawn(|| assert_filled(Some(&exchanger.exchange([2; SIZE])), 1));
        thread::sleep(Duration::from_millis(5));
        assert_few(what, || call(&exchanger));
    });
}

#[test]
fn an_exchange() {
    in_both_roles("exchange", |exchanger| {
        assert_filled(Some(&exchanger.exchange([black_box(1); SIZE])), 2);
    });
    in_both_roles("exchange_timeout", |exchanger| {
        assert_filled(exchanger.exchange_timeout([black_box(1); SIZE], PATIENCE).as_ref().ok(), 2);
    });
}

#[test]
fn a_new_exchanger_and_a_miss() {
    assert_few("try_exchange", || {
        assert!(black_box(&Exchanger::new().try_exchange([black_box(1u8); SIZE])).is_err());
    });
    assert_few("exchange_deadline", || {
        let deadline = std::time::Instant::now() + Duration::from_millis(1);
        let result = Exchanger::new().exchange_deadline([black_box(1u8); SIZE], deadline);
        assert!(black_box(&result).is_err());
    });
}

/// The first visit allocates the slots.
fn visits(what: &str, array: impl Eliminate<Large> + Sync) {
    let pause = Pause::new(Duration::from_micros(1));
    assert_few(what, || assert!(black_box(&array.give([black_box(1); SIZE], pause)).is_err()));
    assert_few(what, || assert!(black_box(&array.take(pause)).is_err()));
}

#[test]
fn a_visit_to_an_array() {
    visits("EliminationArray", EliminationArray::with_width(1));
    visits("CollisionArray", CollisionArray::with_width(1));
}
