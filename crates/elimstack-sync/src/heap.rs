//! Allocations that are known by raw pointers, from the back end's allocator.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

use crate::memory;

/// Allocates a block, or fails as a `Box` does.
///
/// # Panics
///
/// If the size is zero.
pub fn allocate(layout: Layout) -> NonNull<u8> {
    assert!(layout.size() > 0);
    // SAFETY: the size is not zero.
    NonNull::new(unsafe { memory::alloc(layout) }).unwrap_or_else(|| handle_alloc_error(layout))
}

/// Moves `value`, which must have a size, to the heap.
pub fn boxed<T>(value: T) -> NonNull<T> {
    let block = allocate(Layout::new::<T>()).cast();
    // SAFETY: the block has the layout of a `T`.
    unsafe { block.write(value) };
    block
}

/// Drops a value and frees its block.
///
/// # Safety
///
/// `value` came from [`boxed`], and nobody uses it again.
pub unsafe fn drop_boxed<T>(value: NonNull<T>) {
    /// Frees the block even if the value's destructor panics.
    struct Block<T>(NonNull<T>);

    impl<T> Drop for Block<T> {
        fn drop(&mut self) {
            // SAFETY: it was allocated with this layout, and its value is gone.
            unsafe { memory::dealloc(self.0.as_ptr().cast(), Layout::new::<T>()) };
        }
    }

    let block = Block(value);
    // SAFETY: the caller gives up the value.
    unsafe { block.0.drop_in_place() };
}

/// A boxed slice from the back end's allocator.
#[derive(Debug)]
pub struct Array<T>(NonNull<[T]>);

// SAFETY: it owns its elements, as a `Box` does.
unsafe impl<T: Send> Send for Array<T> {}
// SAFETY: a shared array gives out only shared references.
unsafe impl<T: Sync> Sync for Array<T> {}

impl<T> Array<T> {
    /// Allocates `len` elements, each of which `make` returns.
    ///
    /// # Panics
    ///
    /// If the array would have no size, or more than `isize::MAX` bytes.
    pub fn repeat_with(len: usize, make: impl Fn() -> T) -> Self {
        let start = allocate(Layout::array::<T>(len).expect("the array is too large")).cast::<T>();
        // SAFETY: the block has room for `len` elements.
        (0..len).for_each(|index| unsafe { start.add(index).write(make()) });
        Self(NonNull::slice_from_raw_parts(start, len))
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `repeat_with` initialised the elements, and we own them.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for Array<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and we are borrowed exclusively.
        unsafe { self.0.as_mut() }
    }
}

impl<T> Drop for Array<T> {
    fn drop(&mut self) {
        let layout = Layout::for_value::<[T]>(self);
        // SAFETY: `repeat_with` allocated the block with this layout, and nobody uses it again.
        unsafe {
            self.0.drop_in_place();
            memory::dealloc(self.0.as_ptr().cast(), layout);
        }
    }
}
