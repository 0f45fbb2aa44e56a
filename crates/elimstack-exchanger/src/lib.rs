//! Meeting places for threads: an exchanger, and lock-free elimination arrays.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "alloc")]
mod array;
#[cfg(feature = "alloc")]
mod collision;
mod eliminate;
mod inline;
#[cfg(feature = "alloc")]
mod lazy;
mod slot;
mod visit;

#[cfg(feature = "alloc")]
pub use array::EliminationArray;
#[cfg(feature = "alloc")]
pub use collision::CollisionArray;
pub use eliminate::{Eliminate, Miss};
pub use elimstack_backoff::{Outcome, Pause};
pub use inline::InlineArray;
