//! The nodes of a fixed stack, and the two places where they can live.

use core::mem::MaybeUninit;

use elimstack_sync::atomic::{AtomicU32, Ordering::Relaxed};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::const_fn;

/// Where a fixed stack keeps its values: [`Inline`] or on the `Heap`. This trait is sealed.
pub trait Storage: Nodes {}

/// Not public API.
#[doc(hidden)]
pub trait Nodes {
    type Of<T>: AsRef<[Node<T>]>;
}

/// Room for `N` values inside the stack itself.
#[derive(Clone, Copy, Debug)]
pub enum Inline<const N: usize> {}

impl<const N: usize> Storage for Inline<N> {}

impl<const N: usize> Nodes for Inline<N> {
    type Of<T> = [Node<T>; N];
}

/// Room for values in one allocation.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug)]
pub enum Heap {}

#[cfg(feature = "alloc")]
impl Storage for Heap {}

#[cfg(feature = "alloc")]
impl Nodes for Heap {
    type Of<T> = alloc::boxed::Box<[Node<T>]>;
}

/// A place for one value.
///
/// Its two numbers are atomic because a thread that is about to lose its CAS may read them while
/// the node is being reused. They are `Relaxed`: the CAS on the head that leads here orders them.
#[derive(Debug)]
pub struct Node<T> {
    /// The next index less the one after this node's own, so that new nodes are all alike and
    /// yet form the free list.
    skip: AtomicU32,
    /// While the node is in the stack, the number of values from here down.
    depth: AtomicU32,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Node<T> {
    const_fn! {
        pub(super) const fn new() -> Self {
            let value = UnsafeCell::new(MaybeUninit::uninit());
            Self { skip: AtomicU32::new(0), depth: AtomicU32::new(0), value }
        }
    }

    /// Where the value lives, whether or not there is one.
    ///
    /// # Safety
    ///
    /// The caller owns the node.
    #[inline(always)]
    pub(super) unsafe fn value(&self) -> *mut T {
        self.value.with_mut(|value| value.cast())
    }

    /// The index that follows this node, whose own is `index`.
    #[inline]
    pub(super) fn next(&self, index: usize) -> usize {
        self.skip.load(Relaxed).wrapping_add(index as u32 + 1) as usize
    }

    #[inline]
    pub(super) fn set_next(&self, index: usize, next: usize) {
        self.skip.store((next as u32).wrapping_sub(index as u32 + 1), Relaxed);
    }

    #[inline]
    pub(super) fn depth(&self) -> u32 {
        self.depth.load(Relaxed)
    }

    #[inline]
    pub(super) fn set_depth(&self, depth: u32) {
        self.depth.store(depth, Relaxed);
    }
}
