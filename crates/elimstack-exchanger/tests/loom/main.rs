//! loom models of the shipped code. Each states its bound on preemptions, and the paths that some
//! schedule has to reach. Values and blocks of slots are tracked, so a leak fails a model.

#![cfg(elimstack_loom)]

mod arrays;
mod exchanger;

use std::sync::Arc;

/// Runs `job` on a thread for each of `inputs`, and returns the results in order.
fn in_parallel<S: 'static, I: 'static, R: 'static>(
    shared: S,
    inputs: impl IntoIterator<Item = I>,
    job: fn(&S, usize, I) -> R,
) -> Vec<R> {
    // Not loom's `Arc`, which would order the threads and so hide a weak ordering.
    let shared = Arc::new(shared);
    let spawn = |(index, input)| {
        let shared = Arc::clone(&shared);
        loom::thread::spawn(move || job(&shared, index, input))
    };
    let threads: Vec<_> = inputs.into_iter().enumerate().map(spawn).collect();
    threads.into_iter().map(|thread| thread.join().unwrap()).collect()
}
