//! How a slab is laid out, and how a node leads to its slab.
//!
//! The usual way is to align a slab to its size and mask the node's address. But an allocator pays
//! for such alignment with gaps as large as the slab. So a slab starts wherever the allocator
//! likes, and its *header* goes to a place that a node's address predicts. If the nodes take `P`
//! bytes in all, they reach exactly one multiple of `P`, and the header follows the node that
//! reaches it:
//!
//! ```text
//!                  a multiple of P
//!                         v
//! | node | node | node | node | header | node | node |
//! ```
//!
//! One bit of each link tells whether the node lies before or after the header. Another tells
//! whether the slab is a small one, which has another `P`.

use core::alloc::Layout;
use core::ops::Range;
use core::ptr::{self, NonNull};

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{MODEL, heap, label, memory};

use crate::unbounded::node::{Chain, Entry, Link, List, Node};

/// The most bytes in a slab, unless a single node needs more.
const FULL_SIZE: usize = 8 << 10;
/// The same for a stack's first few slabs, which keep a small stack small.
const SMALL_SIZE: usize = 1 << 10;
/// A slab pads its own start for any alignment up to this, and asks the allocator only for a
/// greater one.
const CACHE_LINE: usize = 64;

/// The bits that a slab adds to the links to its nodes.
const AFTER_HEADER: usize = 0b010;
const IN_SMALL_SLAB: usize = 0b100;

pub struct Header {
    /// The start of the allocation. It never changes.
    start: NonNull<u8>,
    /// It is written by a thread that owns all the slab's nodes, and read by one that owns some.
    pub descriptor: UnsafeCell<*const ()>,
}

/// All that this layer knows about the type of a stack's values.
pub struct NodeLayout {
    pub full: SlabLayout,
    /// Its `len` is 0 if a node is too large for a small slab.
    pub small: SlabLayout,
}

impl NodeLayout {
    pub const fn of<T>() -> Self {
        Self { full: SlabLayout::of::<T>(false), small: SlabLayout::of::<T>(true) }
    }

    /// The layout of the slab that `link` leads into.
    #[inline]
    pub fn around(&self, link: Link) -> &SlabLayout {
        if link.0 & IN_SMALL_SLAB == 0 { &self.full } else { &self.small }
    }
}

/// The measures of one size of slab.
pub struct SlabLayout {
    pub is_small: bool,
    pub node_size: usize,
    /// The number of nodes.
    pub len: usize,
    node_align: usize,
    /// The size of the header, padded so that the nodes after it are aligned.
    gap: usize,
    allocation: Layout,
    init: unsafe fn(Node),
}

impl SlabLayout {
    const fn of<T>(is_small: bool) -> Self {
        let (node_size, needed) = (size_of::<Entry<T>>(), align_of::<Entry<T>>());
        // A node whose size allows it is kept from straddling two cache lines.
        let natural = 1 << (node_size | CACHE_LINE).trailing_zeros();
        let node_align = if natural < needed { needed } else { natural };
        let asked = if needed > CACHE_LINE { needed } else { align_of::<Entry<()>>() };
        let (padding, gap) = (node_align - asked, size_of::<Header>().next_multiple_of(node_align));
        let room = if is_small { SMALL_SIZE } else { FULL_SIZE }.saturating_sub(padding + gap);
        let len = match room / node_size {
            _ if MODEL => 2 - is_small as usize,
            0 if !is_small => 1,
            fitting => fitting,
        };
        // A lone node always lies before the header, which then needs no padding.
        let size = padding + len * node_size + if len == 1 { size_of::<Header>() } else { gap };
        let Ok(allocation) = Layout::from_size_align(size, asked) else {
            panic!("a node must not exceed isize::MAX bytes")
        };
        Self { is_small, node_size, len, node_align, gap, allocation, init: Node::init::<T> }
    }

    /// Where the header of the slab that `link` leads into would be. This touches no memory.
    #[inline]
    pub fn header_of(&self, link: Link) -> usize {
        let period = self.len * self.node_size;
        // Without the header's gap, the nodes are a whole number of node sizes from the header.
        // Only a stale link can make this wrap.
        let (address, to_next_multiple) = match link.0 & AFTER_HEADER {
            0 => (link.address(), period),
            _ => (link.address().wrapping_sub(self.gap), 0),
        };
        (address - address % period + address % self.node_size).wrapping_add(to_next_multiple)
    }

    /// # Safety
    ///
    /// A slab of this layout is allocated, and has its header at this address.
    #[inline]
    pub unsafe fn slab_with_header(&'static self, header: usize) -> Slab {
        let header: *mut Header = ptr::with_exposed_provenance_mut(header);
        // SAFETY: `allocate` wrote the field, and nothing else does.
        Slab { start: unsafe { (*header).start }, header, layout: self }
    }

    pub fn slab_at(&'static self, start: NonNull<u8>) -> Slab {
        let header = self.header_of(Link(start.addr().get().next_multiple_of(self.node_align)));
        Slab { start, header: start.as_ptr().with_addr(header).cast(), layout: self }
    }

    /// Allocates a slab, all of whose nodes the caller then owns.
    pub fn allocate(&'static self) -> Slab {
        let slab = self.slab_at(heap::allocate(self.allocation));
        slab.start.as_ptr().expose_provenance();
        // SAFETY: the allocation has room for the padding, the nodes and the header.
        unsafe {
            slab.header
                .write(Header { start: slab.start, descriptor: UnsafeCell::new(ptr::null()) });
            slab.for_each_node(|node| if MODEL { (self.init)(node) } else { node.init::<()>() });
        }
        slab
    }
}

/// The addresses that a slab has or once had.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    start: usize,
    half_size: usize,
}

impl Extent {
    /// Whether `link` leads in here, and is not marked as shared.
    #[inline(always)]
    pub fn contains(self, link: Link) -> bool {
        // The rotation makes the mark the highest bit, so that one comparison tests both.
        link.0.wrapping_sub(self.start).rotate_right(1) < self.half_size
    }
}

/// A pointer to a slab. Like a [`Node`], it does not keep the memory allocated.
#[derive(Clone, Copy)]
pub struct Slab {
    pub start: NonNull<u8>,
    pub header: *mut Header,
    pub layout: &'static SlabLayout,
}

impl Slab {
    #[inline]
    pub fn extent(self) -> Extent {
        Extent { start: self.start.addr().get(), half_size: self.layout.allocation.size() / 2 }
    }

    /// The addresses of the nodes before the header, and of those after it.
    #[inline]
    fn rows(self) -> [Range<usize>; 2] {
        let SlabLayout { node_size, len, node_align, gap, .. } = *self.layout;
        let first = (self.start.addr().get() + node_align - 1) & !(node_align - 1);
        // A slab of one node ends with its header, and may end at the top of memory.
        let after_gap = |address: usize| address.saturating_add(gap);
        [
            first..self.header.addr(),
            after_gap(self.header.addr())..after_gap(first + len * node_size),
        ]
    }

    /// Visits the nodes from the highest address down.
    fn for_each_node(self, mut visit: impl FnMut(Node)) {
        let size_bit = if self.layout.is_small { IN_SMALL_SLAB } else { 0 };
        for (row, side_bit) in self.rows().into_iter().zip([0, AFTER_HEADER]).rev() {
            let links =
                row.step_by(self.layout.node_size).rev().map(|at| Link(at | side_bit | size_bit));
            links.filter_map(Link::node).for_each(&mut visit);
        }
    }

    /// Lists all the nodes in order of address, so that neighbours in the stack share cache lines.
    ///
    /// # Safety
    ///
    /// The caller owns them all, and gives them to the list.
    pub unsafe fn link_all(self) -> List {
        let mut list = List::default();
        // SAFETY: the contracts are the same.
        self.for_each_node(|node| unsafe { list.push(Chain::of(node)) });
        list
    }

    /// Passes `node`, and then each node that lies at the next lower address than the one that
    /// links to it, as nodes that were pushed in a row do. Returns how many it has passed, up to
    /// `max`, and the link that follows.
    ///
    /// It computes each address and only compares the link with it, so that the CPU need not wait
    /// for one load after another.
    ///
    /// # Safety
    ///
    /// The slab stays allocated, and `node` is one of its nodes.
    #[inline]
    pub unsafe fn pass_neighbours(self, node: Node, max: usize) -> (usize, Link) {
        let ([before, after], size) = (self.rows(), self.layout.node_size);
        let floor = if node.link().0 & AFTER_HEADER == 0 { before.start } else { after.start };
        let (mut address, mut link) = (node.link().address(), node.link().unshared());
        let (floor, mut passed) =
            (floor.max(address.saturating_sub((max - 1).saturating_mul(size))), 1);
        loop {
            // SAFETY: the address is that of `node`, or of a node below it in the same row.
            let next = unsafe { Link(address).node().unwrap_unchecked().next() };
            link.0 = link.0.wrapping_sub(size);
            if next != link || address == floor {
                return (passed, next);
            }
            (address, passed) = (address - size, passed + 1);
        }
    }

    /// Whether `link`, which may be stale and lead anywhere, is to one of this slab's nodes.
    pub fn has(self, link: Link) -> bool {
        let row = &self.rows()[usize::from(link.0 & AFTER_HEADER != 0)];
        row.contains(&link.address()) && (link.address() - row.start) % self.layout.node_size == 0
    }

    /// Gives the memory back to the allocator. It drops no value.
    ///
    /// # Safety
    ///
    /// The slab is allocated, and no thread touches it again.
    pub unsafe fn free(self) {
        // SAFETY: `allocate` made the links, and allocated the memory with this layout.
        unsafe {
            if MODEL {
                // This tells the model checker that the links are gone.
                self.for_each_node(|node| node.as_ptr().cast::<AtomicUsize>().drop_in_place());
            }
            label!("slab");
            memory::dealloc(self.start.as_ptr(), self.layout.allocation);
        }
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests;
