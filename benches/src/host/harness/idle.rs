//! Threads that have used a stack, and sleep while others are measured on it.

use std::sync::RwLock;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};

use super::worker::{Subject, Worker};

const IDLE_THREADS: usize = 1000;

/// Runs `trial` while a thousand threads sleep, each after a push and a pop on `subject`.
///
/// # Errors
///
/// If a thread cannot be started, or the trial fails.
pub fn beside_idle_threads<R>(
    subject: &dyn Subject,
    trial: impl FnOnce() -> Result<R>,
) -> Result<R> {
    let (gate, never) = (&RwLock::new(()), &AtomicBool::new(false));
    thread::scope(|scope| {
        let _closed = gate.write();
        let (done, arrivals) = mpsc::channel();
        for _ in 0..IDLE_THREADS {
            let done = done.clone();
            let idle = move || {
                subject.run(&mut Worker::new(0, 0, never), 0b01, 2);
                _ = done.send(());
                drop(gate.read());
            };
            let builder = thread::Builder::new().stack_size(64 << 10);
            builder.spawn_scoped(scope, idle).context("cannot start an idle thread")?;
            arrivals.recv()?;
        }
        trial()
    })
}
