//! Test support shared by the elimstack crates. It depends on no crate that it helps to test.

pub mod allocator;
#[cfg(unix)]
pub mod copies;
pub mod drops;
pub mod history;
#[cfg(unix)]
pub mod late;
pub mod patience;
#[cfg(elimstack_sim)]
pub mod stepper;

#[cfg(elimstack_loom)]
pub mod model;
