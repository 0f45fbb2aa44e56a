//! Nodes, and walks along them.

use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};

use elimstack_sync::MODEL;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::cell::UnsafeCell;

use super::link::{AtomicLink, Link};

/// The part of a node that does not depend on the element type.
///
/// `next` is atomic because a thread that is about to lose its CAS may read it while the node is
/// being reused. Its accesses are `Relaxed`: the CAS on the head that leads here orders them.
#[derive(Debug, Default)]
pub(super) struct Header {
    next: AtomicLink,
}

/// A whole node.
#[repr(C)]
pub(super) struct Entry<T> {
    header: Header,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Entry<T> {
    /// Makes a vacant node in place.
    ///
    /// # Safety
    ///
    /// `entry` is valid for writes.
    pub(super) unsafe fn init(entry: NonNull<Self>) {
        let entry = entry.as_ptr();
        // SAFETY: both fields are within `entry`. A plain cell of uninitialised bytes needs no
        // writing, which keeps a large `T` off the call stack; a model checker's cell does.
        unsafe {
            (&raw mut (*entry).header).write(Header::default());
            if MODEL {
                (&raw mut (*entry).value).write(UnsafeCell::new(MaybeUninit::uninit()));
            }
        }
    }
}

/// A pointer to a node. It proves nothing about the node's life or ownership.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(NonNull<Header>);

impl Node {
    /// The node that `link` leads to.
    #[inline(always)]
    pub(super) fn at(link: Link) -> Option<Self> {
        NonNull::new(ptr::with_exposed_provenance_mut(link.address())).map(Self)
    }

    /// The node that `link` leads to, unless it is marked.
    #[inline(always)]
    pub(super) fn unshared(link: Link) -> Option<Self> {
        let header = NonNull::new(ptr::with_exposed_provenance_mut(link.bits()));
        header.filter(|_| !link.is_shared()).map(Self)
    }

    /// Wraps a pointer into an allocation whose provenance has been exposed.
    pub(super) fn new<T>(entry: NonNull<Entry<T>>) -> Self {
        Self(entry.cast())
    }

    #[inline(always)]
    pub(super) fn entry<T>(self) -> NonNull<Entry<T>> {
        self.0.cast()
    }

    #[inline(always)]
    pub(super) fn address(self) -> usize {
        self.0.addr().get()
    }

    #[inline(always)]
    pub(super) fn link(self) -> Link {
        Link::from_bits(self.address())
    }

    /// # Safety
    ///
    /// The node's block is allocated.
    #[inline(always)]
    pub(super) unsafe fn next(self) -> Link {
        // SAFETY: the header is alive, by the contract, and is only ever shared.
        unsafe { self.0.as_ref() }.next.load(Relaxed)
    }

    /// # Safety
    ///
    /// The caller owns the node.
    #[inline(always)]
    pub(super) unsafe fn set_next(self, next: Link) {
        // SAFETY: an owned node keeps its block allocated.
        unsafe { self.0.as_ref() }.next.store(next, Relaxed);
    }

    /// Where the value lives, whether or not there is one.
    ///
    /// # Safety
    ///
    /// The caller owns the node, which is an `Entry<T>`.
    #[inline(always)]
    pub(super) unsafe fn value<T>(self) -> *mut T {
        // SAFETY: `Entry` is `repr(C)` and starts with the header, and all of it is a cell.
        unsafe { self.entry::<T>().as_ref() }.value.with_mut(|value| value.cast())
    }
}

/// Walks down a chain of nodes that the walker owns.
///
/// It reads each node's `next` before it yields the node, so the caller may relink or free it.
#[derive(Debug)]
pub(super) struct Chain(Link);

impl Chain {
    /// # Safety
    ///
    /// The caller owns every node that is reachable from `first`, until the walk has yielded it.
    #[inline(always)]
    pub(super) unsafe fn new(first: Link) -> Self {
        Self(first)
    }

    /// The link that the walk follows next.
    #[inline]
    pub(super) fn first(&self) -> Link {
        self.0
    }
}

impl Iterator for Chain {
    type Item = Node;

    #[inline]
    fn next(&mut self) -> Option<Node> {
        let node = Node::at(self.0)?;
        // SAFETY: the chain is owned, by the contract of `new`.
        self.0 = unsafe { node.next() };
        Some(node)
    }
}
