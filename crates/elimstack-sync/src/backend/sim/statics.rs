//! Thread-locals that belong to a virtual thread, and globals that belong to an OS thread.
//!
//! Both are padded, so that the allocator does not decide what shares a cache line.

use core::cell::Cell;
use core::ops::Deref;
use core::ptr;
use std::boxed::Box;

pub use std::thread_local as os_thread_local;

use super::hook;
use crate::CachePadded;

/// The thread-local has been destroyed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessError;

#[derive(Debug)]
pub struct LocalKey<T: 'static> {
    pub init: fn() -> T,
    /// The value for code outside any virtual thread.
    pub host: std::thread::LocalKey<T>,
}

impl<T> LocalKey<T> {
    #[inline]
    pub fn try_with<R>(&'static self, with: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let Some(locals) = hook::locals() else {
            return self.host.try_with(with).map_err(|_| AccessError);
        };
        let key = ptr::from_ref(self).addr();
        // SAFETY: the locals, and a value that is still listed in them, outlive this call: only
        // `destroy` frees one, and it is never called from `with`.
        let value = unsafe { locals.as_ref().find(key, self.init).ok_or(AccessError)?.as_ref() };
        Ok(with(value))
    }

    #[inline]
    pub fn with<R>(&'static self, with: impl FnOnce(&T) -> R) -> R {
        self.try_with(with).expect("the thread-local has been destroyed")
    }
}

/// A value that each OS thread makes at its first use, and never frees.
#[derive(Debug)]
pub struct Global<T: 'static> {
    pub init: fn() -> T,
    pub cell: &'static std::thread::LocalKey<GlobalCell<T>>,
}

pub type GlobalCell<T> = Cell<Option<&'static CachePadded<T>>>;

impl<T> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.cell.get().unwrap_or_else(|| {
            let value = &*Box::leak(Box::new(CachePadded::new((self.init)())));
            self.cell.set(Some(value));
            value
        })
    }
}

#[macro_export]
macro_rules! thread_local {
    ($($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;)+) => {$(
        $(#[$meta])* static $name: $crate::statics::LocalKey<$type> = {
            $crate::statics::os_thread_local!(static HOST: $type = const { $value });
            $crate::statics::LocalKey { init: || $value, host: HOST }
        };
    )+};
}

#[macro_export]
macro_rules! global {
    ($(#[$meta:meta])* $(dropped)? static $name:ident: $type:ty = $value:expr;) => {
        $(#[$meta])* static $name: $crate::statics::Global<$type> = {
            $crate::statics::os_thread_local! {
                static CELL: $crate::statics::GlobalCell<$type> =
                    const { ::core::cell::Cell::new(None) };
            }
            $crate::statics::Global { init: || $value, cell: &CELL }
        };
    };
}
