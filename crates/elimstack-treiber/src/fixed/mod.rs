//! The stack of fixed capacity.
//!
//! `stack` is the safe surface and `raw` the algorithm: a list of values, threaded through the one
//! slice that `storage` provides. `vacancies` keeps the other nodes.
//!
//! Nodes are known by indices that count from 1, so that a new stack is all zeroes.

mod head;
mod iter;
mod node;
mod raw;
mod stack;
mod storage;
mod vacancies;

pub use iter::{FixedDrain, FixedIntoIter, FixedIterMut};
pub use stack::FixedTreiberStack;
#[cfg(feature = "alloc")]
pub use storage::Heap;
pub use storage::{Inline, Storage};
