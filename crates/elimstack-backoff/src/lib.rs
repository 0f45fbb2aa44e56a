//! What a thread does after it loses a race: how long it waits, and how widely it looks for a
//! partner meanwhile.
//!
//! | Policy | Waits |
//! | --- | --- |
//! | [`Adaptive`] | for its turn |
//! | [`Exponential`] | a random time below a limit that doubles with each loss |
//! | [`Constant`] | the same time after every loss |
//! | [`SpinThenYield`] | briefly for a few losses, then yields the CPU |
//! | [`NoBackoff`] | not at all |
//!
//! Implement [`Backoff`] for a policy of your own. Any retry loop can use one:
//!
//! ```
//! use elimstack_backoff::{Backoff, Exponential, Round};
//! use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
//!
//! let (counter, policy) = (AtomicU32::new(20), Exponential::default());
//! for losses in 1.. {
//!     let seen = counter.load(Relaxed);
//!     if counter.compare_exchange(seen, seen * 2, Relaxed, Relaxed).is_ok() {
//!         break;
//!     }
//!     policy.pause(Round::new(losses, 0)).sit_out();
//! }
//! assert_eq!(counter.into_inner(), 40);
//! ```
//!
//! Waits are durations, so they mean the same on every CPU. Without the `std` feature there is no
//! clock, and a wait is a count of spin hints at an assumed cost each. Nothing here allocates,
//! takes a lock or knows about stacks.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "std")]
extern crate std;

mod adaptive;
mod fallback;
mod fixed;
mod policy;
#[cfg(feature = "std")]
mod turns;

pub use adaptive::Adaptive;
pub use fixed::{Constant, Exponential, NoBackoff, SpinThenYield};
pub use policy::{Backoff, Outcome, Pause, Round};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
