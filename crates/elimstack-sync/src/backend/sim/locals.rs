//! The values of one virtual thread's thread-locals.

use core::any::Any;
use core::cell::RefCell;
use core::ptr::NonNull;
use std::boxed::Box;
use std::vec::Vec;

use crate::CachePadded;

/// One virtual thread's values, in order of first use.
#[derive(Default)]
pub(super) struct Locals(RefCell<Vec<Local>>);

struct Local {
    /// The address of the thread-local's key.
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

    /// The value under `key`, which always comes with the same `T`, unless it has been destroyed.
    #[inline]
    pub(super) fn find<T: 'static>(
        &self,
        key: usize,
        init: fn() -> T,
    ) -> Option<NonNull<CachePadded<T>>> {
        if let Some(local) = self.0.borrow().iter().find(|local| local.key == key) {
            return local.value.map(NonNull::cast);
        }
        let value = NonNull::from(Box::leak(Box::new(CachePadded::new(init()))));
        let needs_drop = core::mem::needs_drop::<T>();
        self.0.borrow_mut().push(Local { key, value: Some(value), needs_drop });
        Some(value)
    }
}
