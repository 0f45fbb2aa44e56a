//! What a model did to memory, so that it can show which paths it reached. It orders nothing.

use core::cell::RefCell;
use core::panic::Location;
use std::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A block went back to the allocator.
    Free,
    /// A cell was used for the third, fifth or so time: one that carries values got another.
    Reuse,
}

std::thread_local! {
    // loom runs all the threads of a model on one.
    static EVENTS: RefCell<Vec<(Event, &'static str)>> = const { RefCell::new(Vec::new()) };
}

/// The events since the last call, each with the source file that caused it.
pub fn take() -> Vec<(Event, &'static str)> {
    EVENTS.take()
}

#[track_caller]
pub(super) fn record(event: Event) {
    let file = Location::caller().file();
    EVENTS.with_borrow_mut(|events| events.push((event, file)));
}
