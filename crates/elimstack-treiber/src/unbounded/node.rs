//! Nodes, and walks along them.

use core::hint;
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
        (!link.is_shared()).then(|| Self::at_unmarked(link))
    }

    /// The node that an unmarked link leads to.
    #[inline(always)]
    pub(super) fn at_unmarked(link: Link) -> Self {
        debug_assert!(!link.is_shared());
        let header: *mut Header = ptr::with_exposed_provenance_mut(link.bits());
        // SAFETY: a link is never zero. The hint saves a test where this goes through an `Option`.
        unsafe {
            hint::assert_unchecked(!header.is_null());
            Self(NonNull::new_unchecked(header))
        }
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

    /// Passes this node, and goes on while each leads to the one just below it in memory, as nodes
    /// that were pushed in a row do. Returns how many it has passed, and the link that follows.
    ///
    /// It computes each address and only compares the link, so the CPU need not wait for the loads.
    ///
    /// # Safety
    ///
    /// The node is an `Entry<T>` in an allocated block, which has at least `most` nodes up to and
    /// including this one. `most` is not 0.
    #[inline(always)]
    pub(super) unsafe fn pass_neighbours<T>(mut self, most: usize) -> (usize, Link) {
        let mut passed = 1;
        // SAFETY: each of the `most` nodes is in the block.
        unsafe {
            while passed < most {
                let below = Self::new(self.entry::<T>().sub(1));
                let next = self.next();
                if next.bits() != below.address() {
                    return (passed, next);
                }
                (self, passed) = (below, passed + 1);
            }
            (passed, self.next())
        }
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
        elimstack_sync::label!("value");
        // SAFETY: `Entry` is `repr(C)` and starts with the header, and all of it is a cell.
        unsafe { self.entry::<T>().as_ref() }.value.with_mut(|value| value.cast())
    }
}

/// `len` nodes, of which each leads to the next, from `first` to `last`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub(super) first: Node,
    pub(super) last: Node,
    pub(super) len: usize,
}

impl Span {
    #[inline(always)]
    pub(super) fn of(node: Node) -> Self {
        Self { first: node, last: node, len: 1 }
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
