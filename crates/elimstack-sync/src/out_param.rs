//! Out-parameters, through which a value moves straight from one address to another.
//!
//! Passing a value down through several calls can copy it into each of their frames, and a large
//! value would then overflow the call stack. So the slow paths pass a reference to one buffer.

use core::mem::MaybeUninit;
use core::{fmt, ptr};

/// A borrowed buffer for one value, which the callee can fill or empty.
pub struct OutParam<'a, T> {
    value: &'a mut MaybeUninit<T>,
    is_full: &'a mut bool,
}

impl<'a, T> OutParam<'a, T> {
    /// Borrows a buffer, and the flag that tells its owner whether the buffer holds a value.
    ///
    /// # Safety
    ///
    /// If `is_full` is true, `value` must be initialised.
    #[inline(always)]
    pub unsafe fn new(value: &'a mut MaybeUninit<T>, is_full: &'a mut bool) -> Self {
        Self { value, is_full }
    }

    /// Tells whether the buffer holds a value.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        *self.is_full
    }

    /// Puts `value` in the buffer, which should be vacant. A value that was there is leaked.
    #[inline(always)]
    pub fn fill(&mut self, value: T) {
        debug_assert!(!*self.is_full);
        // SAFETY: the buffer is borrowed exclusively.
        unsafe { self.value.as_mut_ptr().write(value) };
        *self.is_full = true;
    }

    /// Moves the value out.
    ///
    /// # Panics
    ///
    /// If the buffer is vacant.
    #[inline]
    pub fn expect(&mut self) -> T {
        assert!(core::mem::take(self.is_full), "the buffer is vacant");
        // SAFETY: the value is initialised, and the cleared flag prevents a second read or drop.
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
    /// If the buffer is vacant.
    #[inline]
    pub unsafe fn move_to(&mut self, target: *mut T) {
        assert!(*self.is_full, "the buffer is vacant");
        *self.is_full = false;
        // SAFETY: the value is initialised, and the cleared flag prevents a second read or drop.
        unsafe { ptr::copy_nonoverlapping(self.value.as_ptr(), target, 1) };
    }

    /// Moves the value at `source` into the buffer, which should be vacant. A value that was there
    /// is leaked.
    ///
    /// # Safety
    ///
    /// `source` must point to a value, which the caller must not use or drop afterwards.
    #[inline]
    pub unsafe fn move_from(&mut self, source: *const T) {
        debug_assert!(!*self.is_full);
        // SAFETY: the source is initialised, and is not this exclusively borrowed buffer.
        unsafe { ptr::copy_nonoverlapping(source, self.value.as_mut_ptr(), 1) };
        *self.is_full = true;
    }
}

/// A buffer that owns at most one value, like an `Option`, and can be lent as an [`OutParam`].
pub struct OutBuffer<T> {
    value: MaybeUninit<T>,
    is_full: bool,
}

impl<T> OutBuffer<T> {
    /// Makes a buffer without a value.
    #[inline(always)]
    pub const fn vacant() -> Self {
        Self { value: MaybeUninit::uninit(), is_full: false }
    }

    /// Lends the buffer to a callee.
    #[inline(always)]
    pub fn as_out(&mut self) -> OutParam<'_, T> {
        OutParam { value: &mut self.value, is_full: &mut self.is_full }
    }

    /// Moves the value out, if there is one.
    #[inline(always)]
    pub fn take(&mut self) -> Option<T> {
        if self.is_full { Some(self.as_out().expect()) } else { None }
    }

    /// Marks the buffer as vacant, and returns the address of the value if there was one. The
    /// caller then owns the value, and has to read it before the buffer is moved or used again.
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
