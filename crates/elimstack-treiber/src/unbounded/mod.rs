//! The stack that grows.
//!
//! `stack` is the safe surface, and `raw` and `walk` are the algorithm. Beneath them, `reclaim`
//! decides when a removed node may be reused, and `memory` keeps the nodes that may.

mod batch;
mod drain;
mod head;
mod held;
mod iter;
mod link;
mod memory;
mod node;
mod raw;
mod reclaim;
mod stack;
mod walk;

pub use drain::Drain;
pub use held::Parcel;
pub use iter::{IntoIter, IterMut};
pub use reclaim::*;
pub use stack::TreiberStack;
