//! Thread-locals that belong to a virtual thread, and globals that belong to an OS thread.
//!
//! Both are padded, so that the allocator does not decide what shares a cache line.

use core::any::Any;
use core::cell::{Cell, RefCell};
use core::ops::Deref;
use core::ptr::{self, NonNull};
use std::boxed::Box;
use std::vec::Vec;

pub use std::thread_local as os_thread_local;

use super::hook;
use crate::CachePadded;

/// One virtual thread's values, in order of first use.
#[derive(Default)]
pub(super) struct Locals(RefCell<Vec<Local>>);

struct Local {
    /// The address of the [`LocalKey`].
    key: usize,
    /// A leaked `Box`, or nothing once its destructor has begun.
    value: Option<NonNull<dyn Any>>,
    needs_drop: bool,
}

impl Locals {
    /// Runs the destructors, latest first. As in `std`, a value without one stays usable meanwhile.
    pub(super) fn destroy(&self) {
        for needs_drop in [true, false] {
            while let Some(value) = self.take_last(needs_drop) {
                // SAFETY: it is a leaked `Box` that `take_last` has unlisted, and every `with` that
                // could borrow it has returned, since the thread's body has.
                drop(unsafe { Box::from_raw(value.as_ptr()) });
            }
        }
    }

    fn take_last(&self, needs_drop: bool) -> Option<NonNull<dyn Any>> {
        let mut locals = self.0.borrow_mut();
        locals
            .iter_mut()
            .filter(|it| it.needs_drop == needs_drop)
            .rev()
            .find_map(|it| it.value.take())
    }

    #[inline]
    fn find<T: 'static>(&self, key: &'static LocalKey<T>) -> Option<NonNull<CachePadded<T>>> {
        let address = ptr::from_ref(key).addr();
        if let Some(local) = self.0.borrow().iter().find(|local| local.key == address) {
            return local.value.map(NonNull::cast);
        }
        let value = NonNull::from(Box::leak(Box::new(CachePadded::new((key.init)()))));
        let needs_drop = core::mem::needs_drop::<T>();
        self.0.borrow_mut().push(Local { key: address, value: Some(value), needs_drop });
        Some(value)
    }
}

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
        // SAFETY: the locals, and a value that is still listed in them, outlive this call: only
        // `destroy` frees one, and it is never called from `with`.
        let value = unsafe { locals.as_ref().find(self).ok_or(AccessError)?.as_ref() };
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
    pub place: &'static std::thread::LocalKey<Place<T>>,
}

pub type Place<T> = Cell<Option<&'static CachePadded<T>>>;

impl<T> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.place.get().unwrap_or_else(|| {
            let value = &*Box::leak(Box::new(CachePadded::new((self.init)())));
            self.place.set(Some(value));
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
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $(#[$meta])* static $name: $crate::statics::Global<$type> = {
            $crate::statics::os_thread_local! {
                static PLACE: $crate::statics::Place<$type> = const { ::core::cell::Cell::new(None) };
            }
            $crate::statics::Global { init: || $value, place: &PLACE }
        };
    };
}
