//! Thread-locals that end as `std`'s do: one at a time, and only those with destructors.
//!
//! loom's own all vanish at once, in an order that changes from one execution to the next, and
//! after `join` has returned.

use core::any::Any;
use core::cell::RefCell;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use core::{mem, ptr};
use std::rc::Rc;
use std::vec::Vec;

struct Local {
    key: *const (),
    needs_drop: bool,
    /// None once its destructor has started.
    value: Option<Rc<dyn Any>>,
}

static THREADS: AtomicU64 = AtomicU64::new(1);

loom::thread_local! {
    static NUMBER: u64 = THREADS.fetch_add(1, Relaxed);
    static LOCALS: RefCell<Vec<Local>> = RefCell::default();
}

/// Tells the threads of a model apart, until loom tears them down.
pub(super) fn thread_number() -> Option<u64> {
    NUMBER.try_with(|number| *number).ok()
}

/// Runs the destructors of this thread's locals, newest first, as the end of a thread does.
pub fn destroy_locals() {
    let next = |locals: &RefCell<Vec<Local>>| {
        let mut locals = locals.borrow_mut();
        locals
            .iter_mut()
            .rev()
            .filter(|local| local.needs_drop)
            .find_map(|local| local.value.take())
    };
    while let Some(value) = LOCALS.with(next) {
        drop(value);
    }
}

/// The thread-local has been destroyed.
#[derive(Debug)]
pub struct AccessError;

#[derive(Debug)]
pub struct LocalKey<T>(fn() -> T);

impl<T: 'static> LocalKey<T> {
    pub const fn new(init: fn() -> T) -> Self {
        Self(init)
    }

    pub fn with<R>(&'static self, f: impl FnOnce(&T) -> R) -> R {
        self.try_with(f).expect("the thread-local has been destroyed")
    }

    pub fn try_with<R>(&'static self, f: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let key = ptr::from_ref(self).cast();
        let value = LOCALS.try_with(|locals| {
            if let Some(local) = locals.borrow().iter().find(|local| local.key == key) {
                return local.value.clone();
            }
            let value: Option<Rc<dyn Any>> = Some(Rc::new((self.0)()));
            let needs_drop = mem::needs_drop::<T>();
            locals.borrow_mut().push(Local { key, needs_drop, value: value.clone() });
            value
        });
        let value = value.ok().flatten().ok_or(AccessError)?;
        Ok(f(value.downcast_ref().expect("a key has one type")))
    }
}
