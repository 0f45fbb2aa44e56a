//! A lock-free object pool.

#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
extern crate alloc;

#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod cap;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod loan;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod pool;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
#[allow(unsafe_code)]
mod slots;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
mod store;

#[cfg(all(
    any(feature = "hazard", feature = "tagged", feature = "epoch"),
    target_has_atomic = "ptr"
))]
pub use self::loan::OwnedLoan;
#[cfg(any(feature = "hazard", feature = "tagged", feature = "epoch"))]
pub use self::{loan::Loan, pool::Pool};
