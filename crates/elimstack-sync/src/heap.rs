//! Allocations that are known by raw pointers, from the back end's allocator.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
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
    let place = allocate(Layout::new::<T>()).cast();
    // SAFETY: the block has the layout of a `T`.
    unsafe { place.write(value) };
    place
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
