//! Places to meet in, which are allocated as visitors reach them and never move.
//!
//! Segment 0 is place 0, and segment `k` is the places from `2^(k-1)` up to `2^k`. So less than
//! half of the memory lies beyond the farthest place that anybody has waited in.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ops::Range;
use core::{array, ptr, slice};

use elimstack_sync::atomic::AtomicPtr;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::{const_fn, memory};

use crate::route::{Route, Spread};

pub(crate) const MAX_WIDTH: usize = 1024;

const SEGMENTS: usize = MAX_WIDTH.ilog2() as usize + 1;

/// The most bytes that the places of an arena of default width take.
const BUDGET: usize = 32 * 1024;

/// Two words, until somebody waits in it.
pub(crate) struct Arena<S> {
    table: Block<Table<S>>,
    width: u16,
    follows_crowd: bool,
}

struct Table<S> {
    segments: [Block<S>; SEGMENTS],
    spread: Spread,
}

impl<S> Arena<S> {
    const_fn! {
        /// As many places as fit the budget, of which the crowd decides how many are used.
        pub(crate) const fn new() -> Self {
            let fit = BUDGET / size_of::<S>();
            let width = if fit < MAX_WIDTH { fit } else { MAX_WIDTH };
            Self { table: Block::new(), width: width as u16, follows_crowd: true }
        }
    }

    const_fn! {
        #[track_caller]
        pub(crate) const fn with_width(width: usize) -> Self {
            assert!(
                matches!(width, 1..=MAX_WIDTH),
                "the width of an array must be from 1 to MAX_WIDTH (1024)"
            );
            Self { table: Block::new(), width: width as u16, follows_crowd: false }
        }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.width.into()
    }

    /// The number of places that the crowd needs.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn in_use(&self) -> usize {
        self.enter(None).map_or(1, |places| places.table.spread.in_use())
    }

    /// Lets a visitor in, unless memory is refused. Nothing is allocated for a visitor that has no
    /// way to `make` a place: one that does not wait would find nobody in a new one.
    #[inline]
    pub(crate) fn enter(&self, make: Option<fn() -> S>) -> Option<Places<'_, S>> {
        let table = || Table { segments: array::from_fn(|_| Block::new()), spread: Spread::new() };
        // SAFETY: a table is always a block of one.
        let table =
            unsafe { self.table.get(1, (make.is_some() && self.width > 0).then_some(table)) };
        Some(Places { arena: self, table: table.first()?, make })
    }

    fn segment(&self, number: usize) -> Range<usize> {
        let end = 1 << number;
        end / 2..end.min(self.width())
    }
}

impl<S> Drop for Arena<S> {
    fn drop(&mut self) {
        if let Some(Places { table, .. }) = self.enter(None) {
            for (number, segment) in table.segments.iter().enumerate() {
                // SAFETY: this is the segment's length, and no borrow of the arena is left.
                unsafe { segment.free(self.segment(number).len()) };
            }
        }
        // SAFETY: as above.
        unsafe { self.table.free(1) };
    }
}

/// One visitor's way to the places of an arena.
pub(crate) struct Places<'a, S> {
    arena: &'a Arena<S>,
    table: &'a Table<S>,
    make: Option<fn() -> S>,
}

impl<'a, S> Places<'a, S> {
    /// The route of a visitor that asks for `wanted` places.
    #[inline]
    pub(crate) fn route(&self, wanted: usize) -> Route<'a> {
        let width = self.arena.width();
        if self.arena.follows_crowd && wanted >= width {
            Route::following(&self.table.spread, width)
        } else {
            Route::among(wanted, width)
        }
    }

    /// The place at `index`, unless it has no memory.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<&'a S> {
        assert!(index < self.arena.width());
        let number = (usize::BITS - index.leading_zeros()) as usize;
        let range = self.arena.segment(number);
        // SAFETY: a segment's length follows from the width, which never changes.
        unsafe { self.table.segments[number].get(range.len(), self.make) }.get(index - range.start)
    }
}

/// A slice that is allocated at its first use, without a lock. Its owner knows its length.
struct Block<E> {
    start: AtomicPtr<E>,
    owns: PhantomData<E>,
}

// SAFETY: threads share the elements, and the thread that makes them need not be the one that
// drops them.
unsafe impl<E: Send + Sync> Sync for Block<E> {}

impl<E> Block<E> {
    const_fn! {
        const fn new() -> Self {
            Self { start: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    /// The elements, which `make` makes if need be. There are none while memory is refused.
    ///
    /// # Safety
    ///
    /// Every call on this block has the same `len`.
    #[inline]
    unsafe fn get(&self, len: usize, make: Option<impl Fn() -> E>) -> &[E] {
        // Acquire pairs with the CAS in `allocate`, or we could see the elements unwritten.
        let mut start = self.start.load(Acquire);
        if let (true, Some(make)) = (start.is_null(), make) {
            start = self.allocate(len, make);
        }
        // SAFETY: a published block holds `len` elements until it is freed.
        if start.is_null() { &[] } else { unsafe { slice::from_raw_parts(start, len) } }
    }

    #[cold]
    #[inline(never)] // An element may be large, and is made in this frame.
    fn allocate(&self, len: usize, make: impl Fn() -> E) -> *mut E {
        let Ok(layout) = Layout::array::<E>(len) else { return ptr::null_mut() };
        assert!(layout.size() > 0);
        // SAFETY: the size is not zero.
        let ours = unsafe { memory::alloc(layout) }.cast::<E>();
        if ours.is_null() {
            return ours;
        }
        for index in 0..len {
            // SAFETY: the block has room for `len` elements, and is not shared yet.
            unsafe { ours.add(index).write(make()) };
        }
        // Release publishes the elements to the load in `get`, and to a loser's Acquire here.
        match self.start.compare_exchange(ptr::null_mut(), ours, Release, Acquire) {
            Ok(_) => ours,
            Err(theirs) => {
                // SAFETY: we made these elements, and nobody else has seen them.
                unsafe { destroy(ours, len) };
                theirs
            }
        }
    }

    /// # Safety
    ///
    /// `len` is as in `get`. This comes after every other use of the block.
    unsafe fn free(&self, len: usize) {
        // Relaxed: no other thread is left.
        let start = self.start.load(Relaxed);
        if !start.is_null() {
            // SAFETY: the caller gives up the published elements.
            unsafe { destroy(start, len) };
        }
    }
}

/// # Safety
///
/// `start` is `len` elements from `allocate`, which nobody uses again.
unsafe fn destroy<E>(start: *mut E, len: usize) {
    // SAFETY: the caller gives us the elements.
    let layout = Layout::for_value(unsafe { slice::from_raw_parts(start, len) });
    // SAFETY: as above, and this is the layout that they were allocated with.
    unsafe {
        ptr::slice_from_raw_parts_mut(start, len).drop_in_place();
        memory::dealloc(start.cast(), layout);
    }
}
