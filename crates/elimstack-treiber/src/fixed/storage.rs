//! The two places where a fixed stack's nodes can live.

use core::mem::MaybeUninit;

use super::node::{Entry, Slab};

/// Where a fixed stack keeps its values: [`Inline`] or on the `Heap`. This trait is sealed.
pub trait Storage: Nodes {}

/// Not public API.
#[doc(hidden)]
pub trait Nodes {
    type Of<T>: AsRef<Slab<T>>;
}

/// Room for `N` values inside the stack itself.
#[derive(Clone, Copy, Debug)]
pub enum Inline<const N: usize> {}

impl<const N: usize> Storage for Inline<N> {}

impl<const N: usize> Nodes for Inline<N> {
    type Of<T> = [MaybeUninit<Entry<T>>; N];
}

/// Room for values in one allocation.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug)]
pub enum Heap {}

#[cfg(feature = "alloc")]
impl Storage for Heap {}

#[cfg(feature = "alloc")]
impl Nodes for Heap {
    type Of<T> = alloc::boxed::Box<Slab<T>>;
}
