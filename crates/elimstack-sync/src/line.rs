//! Padding to one cache line.

use core::ops::{Deref, DerefMut};

/// A value on a cache line of its own.
///
/// [`CachePadded`](crate::CachePadded) takes two lines where a prefetcher fetches them in pairs.
/// This is for the fields of types that programs make by the thousand.
#[derive(Debug, Default)]
#[repr(C)]
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
#[cfg_attr(not(target_pointer_width = "64"), repr(align(32)))]
#[cfg_attr(target_arch = "x86", repr(align(64)))]
#[cfg_attr(all(target_arch = "aarch64", target_vendor = "apple"), repr(align(128)))]
#[cfg_attr(target_arch = "powerpc64", repr(align(128)))]
pub struct Line<T>(pub T);

impl<T> Deref for Line<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Line<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
