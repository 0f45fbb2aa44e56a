//! A lock-free, linearizable LIFO stack: the elimination-backoff stack of Hendler, Shavit and
//! Yerushalmi.
//!
//! An operation tries one compare-and-swap (CAS) on the top. If it loses, it waits in an
//! elimination array, where a push and a pop that meet hand the value over and both finish.
//!
//! ```
//! use elimstack::Stack;
//!
//! static JOBS: Stack<u32> = Stack::new();
//!
//! std::thread::scope(|scope| {
//!     scope.spawn(|| JOBS.push(1));
//!     scope.spawn(|| JOBS.push_all([2, 3]));
//! });
//! assert_eq!(JOBS.pop_all().sum::<u32>(), 6);
//! ```
//!
//! | Type | Capacity | Allocates | Needs |
//! | --- | --- | --- | --- |
//! | [`Stack`] | grows | in chunks, and recycles them | `hazard`, `tagged` or `epoch` |
//! | [`BoundedStack`] | fixed at run time | once | `alloc` |
//! | [`ArrayStack`] | fixed at compile time | never | nothing |
//!
//! Each is `Send` and `Sync` exactly when its elements are `Send`.
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `std` (default) | a clock, thread-locals and the CPU count; implies `alloc` |
//! | `alloc` | [`BoundedStack`] |
//! | `hazard` (default) | [`Stack`] under [`Hazard`]; implies `alloc` |
//! | `tagged` | [`Stack`] under `Tagged`; implies `alloc` |
//! | `epoch` | [`Stack`] under `Epoch`; implies `std` |
//! | `stats` | `stats()` on every stack |
//!
//! [`DefaultReclaim`] is the first enabled strategy in that order, so `default-features = false,
//! features = ["std", "epoch"]` swaps the strategy with no change to the source.

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod builder;
#[cfg(doctest)]
mod compile_fail;
mod eliminator;
mod fixed;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod stack;
mod stats;

pub use elimstack_backoff as backoff;
#[cfg(feature = "alloc")]
pub use elimstack_exchanger::{CollisionArray, Eliminate, EliminationArray, Miss};
#[cfg(feature = "epoch")]
pub use elimstack_treiber::Epoch;
#[cfg(feature = "hazard")]
pub use elimstack_treiber::Hazard;
#[cfg(feature = "alloc")]
pub use elimstack_treiber::Heap;
#[cfg(feature = "tagged")]
pub use elimstack_treiber::Tagged;
pub use elimstack_treiber::{Contended, FixedIntoIter, FixedIterMut, Inline, Storage};
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
pub use elimstack_treiber::{DefaultReclaim, Drain, IntoIter, IterMut, Reclaim, TreiberStack};

#[cfg(feature = "alloc")]
pub use self::fixed::BoundedStack;
pub use self::fixed::{ArrayStack, FixedStack};
#[cfg(feature = "stats")]
pub use self::stats::Stats;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
pub use self::{builder::Builder, stack::Stack};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
