//! What a model did to memory, so that it can show which paths it reached. It orders nothing.

use core::cell::{Cell, RefCell};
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
    static LABEL: Cell<&'static str> = const { Cell::new("") };
}

/// Labels the events until it is dropped. The threads of a model share the label, so it is right
/// only for an event that follows it with no atomic access in between.
#[derive(Debug)]
pub struct Label(());

impl Label {
    pub fn enter(name: &'static str) -> Self {
        LABEL.set(name);
        Self(())
    }
}

impl Drop for Label {
    fn drop(&mut self) {
        LABEL.set("");
    }
}

/// The events since the last call, each with its label.
pub fn take() -> Vec<(Event, &'static str)> {
    EVENTS.take()
}

pub(super) fn record(event: Event) {
    EVENTS.with_borrow_mut(|events| events.push((event, LABEL.get())));
}
