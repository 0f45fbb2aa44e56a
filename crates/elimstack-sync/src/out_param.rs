//! Moves a value from one spot in memory to another, with no copy on the call stack in between.

use core::mem::MaybeUninit;
use core::{fmt, ptr};

/// A borrowed spot that has a value or is vacant.
pub struct OutParam<'a, T> {
    value: &'a mut MaybeUninit<T>,
    is_full: &'a mut bool,
}

impl<'a, T> OutParam<'a, T> {
    /// Borrows a spot, and the flag that its owner goes by.
    ///
    /// # Safety
    ///
    /// If `is_full`, `value` is initialised.
    #[inline(always)]
    pub unsafe fn new(value: &'a mut MaybeUninit<T>, is_full: &'a mut bool) -> Self {
        Self { value, is_full }
    }

    /// Whether there is a value.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        *self.is_full
    }

    /// Puts `value` in. One that was here already is leaked.
    #[inline(always)]
    pub fn fill(&mut self, value: T) {
        debug_assert!(!*self.is_full);
        // SAFETY: the spot is borrowed exclusively.
        unsafe { self.value.as_mut_ptr().write(value) };
        *self.is_full = true;
    }

    /// Moves the value out.
    ///
    /// # Panics
    ///
    /// If the place is vacant.
    #[inline]
    pub fn expect(&mut self) -> T {
        assert!(core::mem::take(self.is_full), "the place is vacant");
        // SAFETY: the value is initialised, and no longer counts as being here.
        unsafe { self.value.as_ptr().read() }
    }

    /// Moves the value to `target`.
    ///
    /// # Safety
    ///
    /// `target` is valid for writes.
    ///
    /// # Panics
    ///
    /// If the place is vacant.
    #[inline]
    pub unsafe fn move_to(&mut self, target: *mut T) {
        assert!(*self.is_full, "the place is vacant");
        *self.is_full = false;
        // SAFETY: the value is initialised, and no longer counts as being here.
        unsafe { ptr::copy_nonoverlapping(self.value.as_ptr(), target, 1) };
    }

    /// Moves a value in. One that was here already is leaked.
    ///
    /// # Safety
    ///
    /// `source` has a value, which the caller gives up.
    #[inline]
    pub unsafe fn move_from(&mut self, source: *const T) {
        debug_assert!(!*self.is_full);
        // SAFETY: the source is initialised, and is not this exclusively borrowed spot.
        unsafe { ptr::copy_nonoverlapping(source, self.value.as_mut_ptr(), 1) };
        *self.is_full = true;
    }
}

/// An `Option` that can lend itself as a [`OutParam`].
pub struct OutBuffer<T> {
    value: MaybeUninit<T>,
    is_full: bool,
}

impl<T> OutBuffer<T> {
    /// Makes a room without a value.
    #[inline(always)]
    pub const fn vacant() -> Self {
        Self { value: MaybeUninit::uninit(), is_full: false }
    }

    /// Lends the room.
    #[inline(always)]
    pub fn as_out(&mut self) -> OutParam<'_, T> {
        OutParam { value: &mut self.value, is_full: &mut self.is_full }
    }

    /// Moves the value out, if there is one.
    #[inline(always)]
    pub fn take(&mut self) -> Option<T> {
        if self.is_full { Some(self.as_out().expect()) } else { None }
    }

    /// Leaves the value, if there is one, for the caller to read before the room is used again.
    #[inline(always)]
    pub fn give_up(&mut self) -> Option<*mut T> {
        core::mem::take(&mut self.is_full).then_some(self.value.as_mut_ptr())
    }
}

impl<T> Drop for OutBuffer<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_full {
            // SAFETY: the value is initialised, and is not used again.
            unsafe { self.value.assume_init_drop() };
        }
    }
}

impl<T> fmt::Debug for OutParam<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutParam").field("is_full", self.is_full).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for OutBuffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutBuffer").field("is_full", &self.is_full).finish_non_exhaustive()
    }
}
