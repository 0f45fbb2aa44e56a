//! A program that depends on `elimstack-exchanger` alone.

use std::thread;
use std::time::Duration;

use elimstack_exchanger::Exchanger;

fn main() {
    let exchanger = Exchanger::new();
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(exchanger.exchange("left".to_owned()), "right"));
        assert_eq!(exchanger.exchange("right".to_owned()), "left");
    });
    let alone = exchanger.exchange_timeout("mine".to_owned(), Duration::from_millis(1));
    assert_eq!(alone.unwrap_err().into_inner(), "mine");
}
