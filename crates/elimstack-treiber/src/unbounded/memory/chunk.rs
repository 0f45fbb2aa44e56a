//! The allocations that nodes are carved from.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::marker::PhantomData;
use core::ops::Range;
use core::ptr::NonNull;

use elimstack_sync::memory;

use crate::unbounded::node::{Entry, Header, Node};

/// Follows the nodes of a chunk, where it needs no padding however `T` is aligned.
#[repr(C)]
struct Trailer {
    /// Links the stack's chunks into a list.
    header: Header,
    len: usize,
}

/// Owns one allocation of nodes. It is freed only by `free`.
pub(super) struct Chunk<T> {
    trailer: NonNull<Trailer>,
    nodes: PhantomData<*mut Entry<T>>,
}

impl<T> Chunk<T> {
    /// Allocates `len` vacant nodes.
    pub(super) fn new(len: usize) -> Self {
        let layout = Self::layout(len);
        // SAFETY: the layout includes a trailer, so its size is not zero.
        let start = unsafe { memory::alloc(layout) }.cast::<Entry<T>>();
        let Some(start) = NonNull::new(start) else { handle_alloc_error(layout) };
        // Links are addresses, and rely on this.
        start.as_ptr().expose_provenance();
        for index in 0..len {
            // SAFETY: the layout starts with `len` entries.
            unsafe { Entry::init(start.add(index)) };
        }
        // SAFETY: the trailer follows them, and an entry's alignment is at least its own.
        let trailer = unsafe { start.add(len) }.cast::<Trailer>();
        // SAFETY: as above.
        unsafe { trailer.write(Trailer { header: Header::default(), len }) };
        Self { trailer, nodes: PhantomData }
    }

    /// # Safety
    ///
    /// `node` came from `as_node` on a `Chunk<T>`, and the caller has taken it off the chunk list.
    pub(super) unsafe fn from_node(node: Node) -> Self {
        Self { trailer: node.as_ptr().cast(), nodes: PhantomData }
    }

    /// The chunk as a member of a list.
    pub(super) fn as_node(&self) -> Node {
        Node::new(self.trailer.cast())
    }

    pub(super) fn len(&self) -> usize {
        // SAFETY: the chunk is allocated, and `len` never changes.
        unsafe { self.trailer.as_ref() }.len
    }

    pub(super) fn addresses(&self) -> Range<usize> {
        self.start().addr().get()..self.trailer.addr().get()
    }

    pub(super) fn nodes(&self) -> impl DoubleEndedIterator<Item = Node> + use<T> {
        let start = self.start();
        // SAFETY: the chunk starts with `len` entries.
        (0..self.len()).map(move |index| Node::new(unsafe { start.add(index) }.cast()))
    }

    /// Gives the memory back. It drops no value.
    ///
    /// # Safety
    ///
    /// No thread will touch any of the chunk's nodes again.
    pub(super) unsafe fn free(self) {
        let (start, len) = (self.start(), self.len());
        // SAFETY: `new` initialised the entries and allocated them with this layout. Dropping an
        // entry does nothing, except to tell a model checker that it is gone.
        unsafe {
            NonNull::slice_from_raw_parts(start, len).drop_in_place();
            memory::dealloc(start.as_ptr().cast(), Self::layout(len));
        }
    }

    fn start(&self) -> NonNull<Entry<T>> {
        // SAFETY: `len` entries precede the trailer in its allocation.
        unsafe { self.trailer.cast::<Entry<T>>().sub(self.len()) }
    }

    fn layout(len: usize) -> Layout {
        Layout::array::<Entry<T>>(len)
            .and_then(|entries| entries.extend(Layout::new::<Trailer>()))
            .expect("a node must not exceed isize::MAX bytes")
            .0
    }
}
