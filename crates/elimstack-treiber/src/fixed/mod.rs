//! The stack of fixed capacity.
//!
//! `stack` is the safe surface and `raw` the algorithm: two lists, the values and the free nodes,
//! threaded through the one slice that `storage` provides.

mod head;
mod iter;
mod raw;
mod stack;
mod storage;

pub use iter::{FixedIntoIter, FixedIterMut};
pub use raw::FixedParcel;
pub use stack::FixedTreiberStack;
#[cfg(feature = "alloc")]
pub use storage::Heap;
pub use storage::{Inline, Storage};
