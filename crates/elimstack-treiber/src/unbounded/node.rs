//! Nodes, the links between them, and lists of nodes that one thread owns.

use core::mem::MaybeUninit;
use core::num::NonZero;
use core::ptr;

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::cell::{Cell, UnsafeCell};
use elimstack_sync::label;

/// What a node consists of. Its alignment leaves three bits of every address free.
#[repr(C, align(8))]
pub struct Entry<T> {
    /// A [`Link`]. It is atomic because a thread that is about to lose its CAS may read it while
    /// the node is being reused. Its accesses are `Relaxed`, since the CAS that publishes the node
    /// orders them.
    next: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

/// The address of a node, or null, with three more bits.
///
/// The lowest bit marks the node as *shared*: reusing it now could mislead another thread. Whoever
/// removes such a node *retires* it, which sets it aside until the strategy allows its reuse. An
/// unmarked node is reused at once. A thread may still read its link, but that thread's CAS will
/// fail. The other two bits tell the slab layer where the node's slab is, and never change.
///
/// A link is an integer, and following it takes up the provenance that the slab exposed. A pointer
/// would be wrong: a push may win its CAS after the top that it read was freed and the address
/// allocated again, and it would then publish a pointer into the dead allocation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link(pub(super) usize);

impl Link {
    pub const NULL: Self = Self(0);
    const SHARED: usize = 0b001;
    const NOT_ADDRESS: usize = 0b111;

    /// The node that this leads to.
    #[inline(always)]
    pub fn node(self) -> Option<Node> {
        NonZero::new(self.0).map(Node)
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.0 & !Self::NOT_ADDRESS
    }

    #[inline(always)]
    pub fn is_shared(self) -> bool {
        self.0 & Self::SHARED != 0
    }

    #[inline(always)]
    pub fn unshared(self) -> Self {
        Self(self.0 & !Self::SHARED)
    }

    /// Adds the mark. Null stays null.
    #[inline(always)]
    pub fn shared(self) -> Self {
        if self == Self::NULL { self } else { Self(self.0 | Self::SHARED) }
    }
}

/// A link that is not null. It proves nothing about the node's life or ownership.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(NonZero<usize>);

impl Node {
    #[inline(always)]
    pub fn link(self) -> Link {
        Link(self.0.get())
    }

    #[inline(always)]
    pub fn unshared(self) -> Self {
        self.link().unshared().node().unwrap_or(self)
    }

    /// The node's first byte.
    #[inline(always)]
    pub fn as_ptr(self) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.link().address())
    }

    /// # Safety
    ///
    /// The node's slab is allocated.
    #[inline(always)]
    pub unsafe fn next(self) -> Link {
        label!("link");
        // SAFETY: a node starts with its link, which is only ever borrowed as shared.
        Link(unsafe { &*self.as_ptr().cast::<AtomicUsize>() }.load(Relaxed))
    }

    /// # Safety
    ///
    /// The caller owns the node.
    #[inline(always)]
    pub unsafe fn set_next(self, next: Link) {
        // SAFETY: as in `next`. A node that is owned keeps its slab allocated.
        unsafe { &*self.as_ptr().cast::<AtomicUsize>() }.store(next.0, Relaxed);
    }

    /// Where the value lives, whether or not there is one.
    ///
    /// # Safety
    ///
    /// The caller owns the node, which is an `Entry<T>`.
    #[inline(always)]
    pub unsafe fn value<T>(self) -> *mut T {
        label!("value");
        // SAFETY: the entry is alive, and both of its fields are cells.
        unsafe { &*self.as_ptr().cast::<Entry<T>>() }.value.with_mut(|value| value.cast())
    }

    /// Makes a node without a value. Only a model checker's cell needs to be written, and so to
    /// know `T`.
    ///
    /// # Safety
    ///
    /// The node is new, and has room for an `Entry<T>`.
    #[inline]
    pub unsafe fn init<T>(self) {
        let entry = self.as_ptr().cast::<Entry<T>>();
        // SAFETY: the fields are within the node, which nobody else knows of.
        unsafe {
            (&raw mut (*entry).next).write(AtomicUsize::new(Link::NULL.0));
            if elimstack_sync::MODEL {
                (&raw mut (*entry).value).write(UnsafeCell::new(MaybeUninit::uninit()));
            }
        }
    }
}

/// `len` nodes that are linked from `first` to `last`.
#[derive(Clone, Copy, Debug)]
pub struct Chain {
    pub first: Node,
    pub last: Node,
    pub len: usize,
}

impl Chain {
    #[inline(always)]
    pub fn of(node: Node) -> Self {
        Self { first: node, last: node, len: 1 }
    }
}

/// Owns `len` linked nodes, or fewer if a link is null. Iterating takes the nodes out, and
/// has read each one's link by the time that it yields the node.
#[derive(Debug, Default)]
pub struct List {
    first: Link,
    len: usize,
}

impl List {
    /// # Safety
    ///
    /// The caller gives up the `len` nodes from `first` on. Their stack outlives the list's use.
    #[inline(always)]
    pub unsafe fn new(first: Link, len: usize) -> Self {
        Self { first, len }
    }

    /// # Safety
    ///
    /// As for `new`, for all the nodes up to a null link.
    pub unsafe fn until_null(first: Link) -> Self {
        Self { first, len: usize::MAX }
    }

    #[inline(always)]
    pub fn first(&self) -> Link {
        self.first
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// # Safety
    ///
    /// As for `new`.
    #[inline(always)]
    pub unsafe fn push(&mut self, nodes: Chain) {
        // SAFETY: the caller owns the node.
        unsafe { nodes.last.set_next(self.first) };
        *self = Self { first: nodes.first.link(), len: self.len + nodes.len };
    }
}

impl Iterator for List {
    type Item = Node;

    #[inline(always)]
    fn next(&mut self) -> Option<Node> {
        let (len, node) = (self.len.checked_sub(1)?, self.first.node()?);
        // SAFETY: the list owns the node, which keeps its slab allocated.
        *self = Self { first: unsafe { node.next() }, len };
        Some(node)
    }
}

/// A [`List`] in one thread's state.
///
/// It works through `&self` and calls nothing. So if the allocator or a destructor uses the stack
/// in the middle of an operation, the nested operation finds the list whole.
#[derive(Debug, Default)]
pub struct LocalList(Cell<(Link, usize)>);

impl LocalList {
    /// # Safety
    ///
    /// As for `List::new`.
    #[inline(always)]
    pub unsafe fn push(&self, nodes: Chain) {
        let (first, len) = self.0.get();
        // SAFETY: the caller owns the node.
        unsafe { nodes.last.set_next(first) };
        self.0.set((nodes.first.link(), len + nodes.len));
    }

    #[inline(always)]
    pub fn pop(&self) -> Option<Node> {
        let (first, len) = self.0.get();
        // SAFETY: a list that is not empty owns its first node.
        let (len, node) = (len.checked_sub(1)?, unsafe { first.node().unwrap_unchecked() });
        // SAFETY: as above.
        self.0.set((unsafe { node.next() }, len));
        Some(node)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.get().1
    }

    #[inline]
    pub fn replace(&self, new: List) -> List {
        let (first, len) = self.0.replace((new.first, new.len));
        List { first, len }
    }
}
