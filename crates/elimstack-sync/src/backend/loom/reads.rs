//! Makes loom try a write before each read that it races with.
//!
//! loom finds new schedules by looking back from each access to the last one that conflicts with
//! it. If the two are unordered, it runs the model again with the later thread going first. But it
//! remembers only one access to a word for a write to look back to. Say thread A loads a word, and
//! thread B then loads it and stores to it. B's store looks back to B's own load, finds no race,
//! and is never tried before A's load. So A never sees it.
//!
//! The remedy is to give each read a loom object of its own, a marker, which no other access can
//! displace. The reader touches the marker just before it reads, and the next writer touches it
//! just after it writes. If loom has already seen the race between the read and the write, it takes
//! the two touches to be in order and adds no schedule. Otherwise it sees them race, and tries the
//! writer first. Reads still do not conflict with each other, which would cost far more schedules.
//!
//! A marker is a `Notify` on which nobody waits. That orders no memory and holds no value, so it
//! changes which schedules run and not what a thread can see in any one of them.

use std::vec::Vec;

use loom::sync::Notify;

use super::locals::thread_number;

/// A point in the schedule just before a read.
#[derive(Debug)]
pub(super) struct Marker {
    reader: Option<u64>,
    object: Notify,
}

impl Marker {
    /// loom may run other threads during this call.
    ///
    /// No writer can reach the marker until the call is over. That matters, because `notify` does
    /// synchronise with a thread that has been preempted on its way into the same object.
    #[track_caller]
    pub(super) fn place() -> Self {
        let object = Notify::new();
        object.notify();
        Self { reader: thread_number(), object }
    }

    fn is_of(&self, thread: Option<u64>) -> bool {
        thread.is_some() && self.reader == thread
    }
}

/// The last read of a word by each thread since the word was written.
///
/// A thread's earlier reads need no marker. Once loom has moved the write before the last of them,
/// the one before that is the last.
#[derive(Debug, Default)]
pub(super) struct Reads(Vec<Marker>);

impl Reads {
    pub(super) fn add(&mut self, marker: Marker) {
        self.0.retain(|earlier| !earlier.is_of(marker.reader));
        self.0.push(marker);
    }

    /// Tells loom that the write which this thread has just made conflicts with these reads.
    ///
    /// No other thread runs during this call, since nothing later can race with these touches.
    #[track_caller]
    pub(super) fn conflict(self) {
        if self.0.is_empty() {
            return;
        }
        let writer = thread_number();
        for marker in self.0.iter().rev().filter(|marker| !marker.is_of(writer)) {
            marker.object.notify();
        }
    }
}
