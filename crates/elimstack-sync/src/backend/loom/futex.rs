//! A sleep that only a wake-up ends, so that a lost one is a deadlock. A wake-up orders nothing.
//!
//! Each of loom's ways to unblock a thread, `unpark` among them, also shows that thread all that
//! the waker has done. That would hide a missing `Release` or `Acquire` on the word. So a sleeper
//! does not block. It yields until the waker has set a plain cell, of which loom knows nothing.
//!
//! A sleeper that has yielded [`POLLS`] times parks, and loom reports a deadlock if no other thread
//! can run. Should a wake-up come even later, it still ends the sleep, but that one does order
//! memory. As after any yield, a woken thread does not see again a value that it saw before and
//! that has been replaced.

use core::cell::{Cell, RefCell};
use core::ptr;
use core::time::Duration;
use std::rc::Rc;
use std::vec::Vec;

use loom::thread::{self, Thread};

use super::atomic::{AtomicU32, Ordering::Relaxed};
use super::reads::{Marker, Reads};

/// A sleeper polls about once for each time that another thread yields, blocks or ends. No model
/// comes near this many between a sleep and its wake-up.
const POLLS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Polling,
    Woken,
    /// `stop_sleeper` has asked the thread to park.
    Stopped,
    Parked,
}

struct Sleeper {
    word: *const AtomicU32,
    thread: Thread,
    state: Cell<State>,
    /// A poll is a read and a wake-up is a write, so loom has to try them in both orders.
    polls: RefCell<Reads>,
}

// loom runs all the threads of a model on one, and switches only at its own operations.
std::thread_local! {
    static SLEEPERS: RefCell<Vec<Rc<Sleeper>>> = const { RefCell::new(Vec::new()) };
}

/// One with a limit ends at once, as a real one may. The clock then decides whether time is up.
pub fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    if limit.is_some() {
        thread::yield_now();
    } else if word.compare_exchange(expected, expected, Relaxed, Relaxed).is_ok() {
        sleep(word);
    }
}

fn sleep(word: &AtomicU32) {
    let sleeper = Rc::new(Sleeper {
        word: ptr::from_ref(word),
        thread: thread::current(),
        state: Cell::new(State::Polling),
        polls: RefCell::default(),
    });
    SLEEPERS.with_borrow_mut(|all| all.push(Rc::clone(&sleeper)));
    let is_polling = || sleeper.state.get() == State::Polling;
    for _ in 0..POLLS {
        thread::yield_now();
        if is_polling() {
            // loom may have run this thread to try its next step before some other thread's. It
            // cannot take that step yet, so the marker makes loom try the waker here instead.
            let marker = Marker::place();
            sleeper.polls.borrow_mut().add(marker);
        }
        if !is_polling() {
            break;
        }
    }
    if sleeper.state.replace(State::Parked) != State::Woken {
        thread::park();
    }
}

/// Waits for a thread to sleep, and keeps it from waking until the caller unparks it.
pub fn stop_sleeper() -> Thread {
    let sleeper = loop {
        match SLEEPERS.with_borrow_mut(Vec::pop) {
            Some(sleeper) => break sleeper,
            None => thread::yield_now(),
        }
    };
    // loom would forget an `unpark` that reached the thread while it was yielding.
    while sleeper.state.get() != State::Parked {
        sleeper.state.set(State::Stopped);
        thread::yield_now();
    }
    sleeper.thread.clone()
}

pub fn wake(word: *const AtomicU32) {
    let (woken, others): (Vec<_>, _) =
        SLEEPERS.take().into_iter().partition(|sleeper| sleeper.word == word);
    SLEEPERS.set(others);
    for sleeper in woken {
        if sleeper.state.replace(State::Woken) == State::Parked {
            sleeper.thread.unpark();
        }
        sleeper.polls.take().conflict();
    }
}
