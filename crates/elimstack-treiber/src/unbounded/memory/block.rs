//! The allocations that nodes are carved from.

use core::alloc::Layout;
use core::ptr::NonNull;

use elimstack_sync::{MODEL, heap, memory};

use crate::unbounded::link::Link;
use crate::unbounded::node::{Entry, Node};

/// The size and the alignment of a full block.
pub(super) const FULL_SIZE: usize = 8 << 10;

/// What a full block leaves unused, so that an allocator with a header before each allocation can
/// put the next one at the next aligned address.
const SLACK: usize = 16;

/// Some nodes, and after them a word for their owner's use. It is freed only by `free`.
///
/// A full block is aligned to its size, so any of its nodes leads to it.
pub(super) struct Block<T> {
    start: NonNull<Entry<T>>,
    len: usize,
}

impl<T> Clone for Block<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Block<T> {}

/// The addresses of a block's nodes. It says nothing about whether the block is allocated.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::unbounded) struct Extent {
    start: usize,
    /// Half the size, which is even. That is what `unshared` compares with.
    half: usize,
}

impl Extent {
    #[inline(always)]
    pub(in crate::unbounded) fn contains(self, node: Node) -> bool {
        node.address().wrapping_sub(self.start) < self.size()
    }

    /// The node that `link` leads to, if it is in here and the link is not marked.
    #[inline(always)]
    pub(in crate::unbounded) fn unshared(self, link: Link) -> Option<Node> {
        // The rotation makes the mark the highest bit, so one comparison tests both.
        let is_plain = link.bits().wrapping_sub(self.start).rotate_right(1) < self.half;
        is_plain.then(|| Node::at_unmarked(link))
    }

    /// The number of nodes from the first to `node`, which is in here, both included.
    #[inline(always)]
    pub(in crate::unbounded) fn nodes_up_to<T>(self, node: Node) -> usize {
        (node.address() - self.start) / Block::<T>::NODE_SIZE + 1
    }

    #[inline(always)]
    pub(super) fn size(self) -> usize {
        2 * self.half
    }

    /// The link to the first node, by which a block is known.
    pub(in crate::unbounded) fn first(self) -> Link {
        Link::from_bits(self.start)
    }
}

impl<T> Block<T> {
    pub(super) const NODE_SIZE: usize = size_of::<Entry<T>>();

    /// The nodes in a full block: as many as fit, and at least one.
    pub(super) const FULL: usize = match (FULL_SIZE - SLACK - size_of::<usize>()) / Self::NODE_SIZE
    {
        _ if MODEL => 2,
        0 => 1,
        fitting => fitting,
    };

    /// A block of one node needs no alignment to be found.
    const FULL_ALIGN: usize = match Self::FULL {
        1 => align_of::<Entry<T>>(),
        len => (len * Self::NODE_SIZE).next_power_of_two(),
    };

    /// Allocates `len` vacant nodes.
    pub(super) fn new(len: usize, owner: *const ()) -> Self {
        let block = Self { start: heap::allocate(Self::layout(len)).cast(), len };
        // Links are addresses, and rely on this.
        block.start.as_ptr().expose_provenance();
        // SAFETY: the layout is `len` entries and then a word, which they leave aligned.
        unsafe {
            (0..len).for_each(|index| Entry::init(block.start.add(index)));
            block.start.add(len).cast().write(owner);
        }
        block
    }

    /// The block of `len` nodes that starts at `start`. This touches nothing.
    #[inline]
    pub(super) fn at(start: NonNull<Entry<T>>, len: usize) -> Self {
        Self { start, len }
    }

    /// The full block that `node` would be in. This touches nothing.
    #[inline]
    pub(super) fn around(node: Node) -> Self {
        let start = node.entry().as_ptr().map_addr(|address| address & !(Self::FULL_ALIGN - 1));
        Self::at(NonNull::new(start).expect("no block starts at null"), Self::FULL)
    }

    pub(super) fn start(self) -> NonNull<Entry<T>> {
        self.start
    }

    pub(super) fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn extent(self) -> Extent {
        Extent { start: self.start.addr().get(), half: self.len * Self::NODE_SIZE / 2 }
    }

    /// # Safety
    ///
    /// The block is allocated, and `index` is below its length.
    pub(super) unsafe fn node(self, index: usize) -> Node {
        // SAFETY: the entry is within the block.
        Node::new(unsafe { self.start.add(index) })
    }

    pub(super) fn index_of(self, node: Node) -> usize {
        (node.address() - self.start.addr().get()) / Self::NODE_SIZE
    }

    /// What `new` was given.
    ///
    /// # Safety
    ///
    /// The block is allocated.
    pub(super) unsafe fn owner(self) -> *const () {
        // SAFETY: `new` wrote it after the nodes, and it never changes.
        unsafe { self.start.add(self.len).cast().read() }
    }

    /// Links the nodes in order of address, and returns the first. Neighbours in the stack then
    /// share cache lines, however the nodes came back.
    ///
    /// # Safety
    ///
    /// The caller owns every node.
    pub(super) unsafe fn link_all(self) -> Link {
        // SAFETY: the nodes are the caller's, and each index is below the length.
        unsafe {
            (1..self.len).for_each(|index| self.node(index - 1).set_next(self.node(index).link()));
            self.node(self.len - 1).set_next(Link::NONE);
            self.node(0).link()
        }
    }

    /// Gives the memory back. It drops no value.
    ///
    /// # Safety
    ///
    /// The block came from `new`, and no thread will touch it again.
    pub(super) unsafe fn free(self) {
        // SAFETY: `new` initialised the entries and allocated them with this layout. Dropping an
        // entry does nothing, except to tell a model checker that it is gone.
        unsafe {
            NonNull::slice_from_raw_parts(self.start, self.len).drop_in_place();
            elimstack_sync::label!("slab");
            memory::dealloc(self.start.as_ptr().cast(), Self::layout(self.len));
        }
    }

    fn layout(len: usize) -> Layout {
        Layout::array::<Entry<T>>(len)
            .and_then(|entries| entries.extend(Layout::new::<*const ()>()))
            .and_then(|(block, _)| {
                block.align_to(if len == Self::FULL { Self::FULL_ALIGN } else { 1 })
            })
            .expect("a node must not exceed isize::MAX bytes")
    }
}
