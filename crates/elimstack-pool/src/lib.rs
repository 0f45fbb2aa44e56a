//! A lock-free object pool that keeps objects near their threads.
//!
//! ```
//! use elimstack_pool::Pool;
//!
//! static BUFFERS: Pool<Vec<u8>> = Pool::new().with_max_idle(256).with_reset(reset);
//!
//! fn reset(buffer: &mut Vec<u8>) -> bool {
//!     buffer.clear();
//!     buffer.capacity() <= 1 << 16
//! }
//!
//! let mut buffer = BUFFERS.get_or_else(|| Vec::with_capacity(4096));
//! buffer.extend(b"hello");
//! std::thread::spawn(move || drop(buffer)).join().unwrap();
//! assert!(BUFFERS.get().capacity() >= 4096);
//! ```
//!
//! Each thread has a rack of slots, in front of a shared [`elimstack::Stack`]. Only its owner fills
//! a rack, but any thread may take from it. So a loan costs one locked instruction on a cache line
//! that no other thread is using, and yet no object is ever out of reach. Objects come out in no
//! fixed order; for last in, first out, take the stack itself.
//!
//! # Promises
//!
//! 1. An object is with one borrower at a time, and is dropped exactly once: when it is rejected,
//!    cleared or over the cap, or with the pool.
//! 2. The pool looks everywhere before it creates an object, in the racks of busy, sleeping and
//!    ended threads too. So the number of objects stays near the most that have been on loan.
//! 3. [`with_max_idle(n)`](Pool::with_max_idle) holds over all threads together, and a pool that is
//!    offered enough objects keeps at least half of `n`.
//! 4. [`clear`](Pool::clear) and [`retain`](Pool::retain) take `&self`, and reach every idle
//!    object.
//! 5. No call waits for another thread. One that is stopped holds back only what is in its hands:
//!    its loans, the object that it is moving or judging, or those that it is clearing away.
//! 6. `make`, the reset hook, the closure of `retain` and destructors may panic, or use the same
//!    pool. A loan may be forgotten, sent to another thread, held across an `await`, or dropped
//!    while its thread shuts down.
//! 7. A `static` pool needs no lazy wrapper. An unused pool allocates nothing, and nor does a
//!    steady load, except under `epoch`. Each thread costs about 300 bytes, which pass to a new
//!    thread when it ends.
//!
//! # Recipes
//!
//! A loan that is dropped during a panic comes back like any other. To drop its object instead, let
//! the hook reject it:
//!
//! ```
//! use elimstack_pool::Pool;
//!
//! static SUMS: Pool<[u64; 2]> = Pool::new().with_reset(|_| !std::thread::panicking());
//!
//! let borrower = std::thread::spawn(|| {
//!     let mut sums = SUMS.get();
//!     sums[0] += 1;
//!     panic!("before the other sum is changed");
//! });
//! assert!(borrower.join().is_err());
//! assert_eq!(SUMS.idle(), 0);
//! ```
//!
//! A loan of a `Vec<u8>` is `AsRef<Vec<u8>>` only. Code that borrows `AsRef<[u8]>` can have `&*loan`.
//! Code that has to own it needs a wrapper:
//!
//! ```
//! use elimstack_pool::{Loan, Pool};
//! use std::io::{Cursor, Read};
//!
//! struct Bytes<'a>(Loan<'a, Vec<u8>>);
//!
//! impl AsRef<[u8]> for Bytes<'_> {
//!     fn as_ref(&self) -> &[u8] {
//!         &self.0
//!     }
//! }
//!
//! let (pool, mut text) = (Pool::new(), String::new());
//! Cursor::new(Bytes(pool.attach(b"hello".to_vec()))).read_to_string(&mut text)?;
//! assert_eq!((text.as_str(), pool.idle()), ("hello", 1));
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # Limits
//!
//! - A hook or a destructor that panics while its thread is already unwinding aborts the process, as
//!   any destructor does.
//! - A search, `clear` and `retain` each make one pass and take no snapshot, so they can miss an
//!   object that another call is moving or judging.
//! - Calls of `retain` that overlap divide the objects between them, so one may keep an object that
//!   the other never sees. If each must see them all, make one call at a time.
//! - Few objects are favoured over speed. Many threads that spend most of their time between loans
//!   share fewer objects than there are threads, and each loan from another's rack costs a few
//!   cache misses. [`attach`](Pool::attach) one object for each thread to avoid that.
//! - Once some thread has borrowed 128 objects that others returned, objects move up to 15 at a
//!   time, and a stopped thread can have such a bundle in its hands too.
//! - A rack holds 26 objects. A thread that reaches past the racks, or calls `retain`, uses the
//!   shared stack, and takes on [its cost in memory](elimstack::Reclaim): typically 8 KiB for a
//!   thread that pushes. Under `epoch`, that traffic calls the allocator even in a steady load.
//! - The table that finds a thread's rack can take up to 32 bytes for each thread that uses any
//!   pool or stack, even if few of them use this one.
//! - Under a cap of `n`, at most `n / 2` threads have room set aside for good. Any others count
//!   each loan in one shared word, which is slower. A steady load of more than `n / 2` objects may
//!   keep dropping and making some.
//! - Each object is boxed, and padded to whole cache lines. A thread that is handed a loan has to
//!   fetch that box, so for that load a queue of small values can be faster.
//! - A call is lock-free only as far as the allocator is. A pool is not for use in a signal handler
//!   or inside a global allocator.
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `std` (default) | the racks; without it, every object goes through the shared stack |
//! | `hazard` (default) | [`Pool`], over a stack under `Hazard`; implies `alloc` |
//! | `tagged` | [`Pool`], under `Tagged`; implies `alloc` |
//! | `epoch` | [`Pool`], under `Epoch`; implies `std` |
//!
//! The pool uses [`elimstack::DefaultReclaim`], which is the first of those strategies that the
//! build enables. [`OwnedLoan`] exists on every target that has `Arc`.

#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
extern crate alloc;

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod cap;
#[cfg(doctest)]
mod compile_fail;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod flag;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod loan;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod pool;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
#[allow(unsafe_code)]
mod rack;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod reset;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod store;

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
#[cfg(target_has_atomic = "ptr")]
pub use self::loan::OwnedLoan;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
pub use self::{loan::Loan, pool::Pool};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
