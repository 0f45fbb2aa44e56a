//! Where nodes come from and go to: a slab allocator with magazines, after Bonwick and Adams.
//!
//! A *slab* is one allocation of about 8 KiB, cut into nodes. Each thread keeps free nodes in a few
//! *magazines*, so that most pushes and pops share no memory to get a node or to free one. A
//! magazine holds nodes from the addresses of one slab. The stack's *depot* has all the other free
//! nodes.
//!
//! - A thread that has run out *refills* a magazine with all the free nodes of one slab.
//! - A thread that has too many *flushes* its least recently used magazine back to that slab, with
//!   one CAS.
//! - A slab that has all its nodes back joins the empty list, or is freed if that is full. A small
//!   slab stays with its descriptor, as all do in a depot that must not free them.
//!
//! No step looks at more than one magazine's nodes, and none waits for another thread. Freeing a
//! node never allocates.

mod arena;
mod depot;
mod descriptor;
mod empty;
pub mod layout;
mod magazine;
pub mod partial;
pub mod readers;

pub use depot::Depot;
pub use layout::{Extent, NodeLayout, Slab};
pub use magazine::Magazines;
pub use readers::Reader;
