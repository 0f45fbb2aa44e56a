//! A slice that is sized and allocated at its first use, without a lock.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::{ptr, slice};

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::{const_fn, memory, thread};

pub(crate) const MAX_WIDTH: usize = 1024;

/// The most bytes that a slice of default width takes.
const BUDGET: usize = 32 * 1024;

/// The number of CPUs assumed where the system does not tell.
const ASSUMED_CPUS: usize = 8;

const UNDECIDED: usize = usize::MAX;

pub(crate) struct LazySlice<S> {
    start: AtomicPtr<S>,
    /// Changes at most once, from `UNDECIDED`, and before anything is allocated.
    width: AtomicUsize,
    owns: PhantomData<S>,
}

// SAFETY: threads share the elements, and the thread that makes them need not be the one that
// drops them.
unsafe impl<S: Send + Sync> Sync for LazySlice<S> {}

impl<S> LazySlice<S> {
    const_fn! {
        /// One element for every two CPUs, within the budget.
        pub(crate) const fn new() -> Self {
            Self::unallocated(UNDECIDED)
        }
    }

    const_fn! {
        #[track_caller]
        pub(crate) const fn with_width(width: usize) -> Self {
            assert!(
                matches!(width, 1..=MAX_WIDTH),
                "the width of an array must be from 1 to MAX_WIDTH (1024)"
            );
            Self::unallocated(width)
        }
    }

    const_fn! {
        const fn unallocated(width: usize) -> Self {
            let start = AtomicPtr::new(ptr::null_mut());
            Self { start, width: AtomicUsize::new(width), owns: PhantomData }
        }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        // Relaxed, here and in `decide`: there is only one other value that anyone can see.
        match self.width.load(Relaxed) {
            UNDECIDED => self.decide(),
            width => width,
        }
    }

    #[cold]
    fn decide(&self) -> usize {
        let pairs = thread::cpus().unwrap_or(ASSUMED_CPUS) / 2;
        let width = pairs.clamp(1, MAX_WIDTH).min(BUDGET / size_of::<S>());
        // The count of CPUs can change, so racing threads have to agree on one answer.
        self.width.compare_exchange(UNDECIDED, width, Relaxed, Relaxed).err().unwrap_or(width)
    }

    /// The elements, which `make` makes if need be. There are none while memory is refused, and
    /// none are made unless the caller `waits`: it would find nobody in them.
    #[inline]
    pub(crate) fn get(&self, waits: bool, make: fn() -> S) -> &[S] {
        // Acquire pairs with the CAS in `allocate`, or we could see the elements unwritten.
        let mut start = self.start.load(Acquire);
        if start.is_null() && !waits {
            return &[];
        }
        let width = self.width();
        if start.is_null() && width > 0 {
            start = self.allocate(width, make);
        }
        if start.is_null() {
            return &[];
        }
        // SAFETY: a published block holds `width` elements until `self` is dropped.
        unsafe { slice::from_raw_parts(start, width) }
    }

    #[cold]
    fn allocate(&self, width: usize, make: fn() -> S) -> *mut S {
        let Ok(layout) = Layout::array::<S>(width) else { return ptr::null_mut() };
        assert!(layout.size() > 0);
        // SAFETY: the size is not zero.
        let ours = unsafe { memory::alloc(layout) }.cast::<S>();
        if ours.is_null() {
            return ours;
        }
        for index in 0..width {
            // SAFETY: the block has room for `width` elements, and is not shared yet.
            unsafe { ours.add(index).write(make()) };
        }
        // Release publishes the elements to the load in `get`, and to a loser's Acquire here.
        match self.start.compare_exchange(ptr::null_mut(), ours, Release, Acquire) {
            Ok(_) => ours,
            Err(theirs) => {
                // SAFETY: we made this block, and nobody else has seen it.
                unsafe { Self::free(ours, width) };
                theirs
            }
        }
    }

    /// # Safety
    ///
    /// `start` must be a block of `width` elements from `allocate`, which nobody uses again.
    unsafe fn free(start: *mut S, width: usize) {
        // SAFETY: the caller gives us the elements.
        let layout = Layout::for_value(unsafe { slice::from_raw_parts(start, width) });
        // SAFETY: as above, and this is the layout that the block was allocated with.
        unsafe {
            ptr::slice_from_raw_parts_mut(start, width).drop_in_place();
            memory::dealloc(start.cast(), layout);
        }
    }
}

impl<S> Drop for LazySlice<S> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every use.
        let start = self.start.load(Relaxed);
        if !start.is_null() {
            // SAFETY: this is the published block, and no borrow of it is left.
            unsafe { Self::free(start, self.width()) };
        }
    }
}
