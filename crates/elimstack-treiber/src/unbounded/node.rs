//! Nodes, and walks along them.

use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::NonNull;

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
    payload: UnsafeCell<MaybeUninit<Payload<T>>>,
}

union Payload<T> {
    value: ManuallyDrop<T>,
    /// In the first node of a pooled batch, whose `next` leads to the next batch: the other nodes.
    rest: Link,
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
                (&raw mut (*entry).payload).write(UnsafeCell::new(MaybeUninit::uninit()));
            }
        }
    }
}

/// A pointer to a node. It proves nothing about the node's life or ownership.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(NonNull<Header>);

impl Node {
    /// Wraps a pointer into an allocation whose provenance has been exposed.
    #[inline]
    pub(super) fn new(header: NonNull<Header>) -> Self {
        Self(header)
    }

    pub(super) fn as_ptr(self) -> NonNull<Header> {
        self.0
    }

    #[inline]
    pub(super) fn link(self) -> Link {
        Link::to(self.0.addr().get())
    }

    /// # Safety
    ///
    /// The node's chunk is allocated.
    #[inline]
    pub(super) unsafe fn next(self) -> Link {
        // SAFETY: the header is alive, by the contract, and is only ever shared.
        unsafe { self.0.as_ref() }.next.load(Relaxed)
    }

    /// # Safety
    ///
    /// The caller owns the node.
    #[inline]
    pub(super) unsafe fn set_next(self, next: Link) {
        // SAFETY: an owned node keeps its chunk allocated.
        unsafe { self.0.as_ref() }.next.store(next, Relaxed);
    }

    /// Where the value lives, whether or not there is one.
    ///
    /// # Safety
    ///
    /// The caller owns the node, which is an `Entry<T>`.
    #[inline]
    pub(super) unsafe fn value<T>(self) -> *mut T {
        // SAFETY: the contracts are the same.
        unsafe { self.with_payload(|payload: *mut Payload<T>| (&raw mut (*payload).value).cast()) }
    }

    /// Where the first node of a batch keeps its link to the others.
    ///
    /// # Safety
    ///
    /// The caller owns the node, which is an `Entry<T>` that holds no value.
    pub(super) unsafe fn rest<T>(self) -> *mut Link {
        // SAFETY: the contract includes that of `with_payload`.
        unsafe { self.with_payload(|payload: *mut Payload<T>| &raw mut (*payload).rest) }
    }

    /// # Safety
    ///
    /// The caller owns the node, which is an `Entry<T>`.
    #[inline]
    unsafe fn with_payload<T, R>(self, access: impl FnOnce(*mut Payload<T>) -> R) -> R {
        // SAFETY: `Entry` is `repr(C)` and starts with the header, and all of it is a cell.
        unsafe { self.0.cast::<Entry<T>>().as_ref() }
            .payload
            .with_mut(|payload| access(payload.cast()))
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
    #[inline]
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
        let node = self.0.node()?;
        // SAFETY: the chain is owned, by the contract of `new`.
        self.0 = unsafe { node.next() };
        Some(node)
    }
}
