//! Where idle objects are, and in what order those places are searched.

use alloc::vec::Vec;
use core::{iter, mem};

use elimstack::Stack;
use elimstack_sync::{OnceBox, const_fn};

use crate::cap::{Cap, Purse};
use crate::slots::{Object, Slots};

/// Without thread-locals, finding a thread's slots would cost more than they save.
const HAS_SLOTS: bool = cfg!(feature = "std");

/// Each object in here has a share of the cap.
pub(crate) struct Store<T> {
    pub(crate) cap: Cap,
    slots: Slots<T>,
    /// What did not fit in the slots of the thread that returned it.
    overflow: Stack<Object<T>>,
    /// What `retain` has yet to judge. Here it can still be borrowed.
    unjudged: OnceBox<Stack<Object<T>>>,
}

impl<T> Store<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                cap: Cap::new(),
                slots: Slots::new(),
                overflow: Stack::new(),
                unjudged: OnceBox::new(),
            }
        }
    }

    #[inline(always)]
    pub(crate) fn take(&self) -> Option<Object<T>> {
        if !HAS_SLOTS {
            return self.pop().inspect(|_| self.cap.release(1));
        }
        self.slots.with_own(|own| {
            let object = own.take().or_else(|| self.search())?;
            self.cap.discharge(&own.purse);
            Some(object)
        })
    }

    /// Keeps the object, or drops it if the pool is full.
    #[inline(always)]
    pub(crate) fn put(&self, object: Object<T>) {
        if !HAS_SLOTS {
            // A new purse has no room, and gains none in one trip.
            if self.cap.admit(&Purse::default()) {
                self.push(object);
            }
            return;
        }
        self.slots.with_own(|own| {
            if self.cap.admit(&own.purse) {
                own.put(object).unwrap_or_else(|object| self.push(object));
            }
        });
    }

    /// The stacks come first, to leave other threads their objects. They also come last, since
    /// objects may have gone there during the pass over the slots.
    #[cold]
    #[inline(never)]
    fn search(&self) -> Option<Object<T>> {
        self.pop().or_else(|| self.slots.drain().next()).or_else(|| self.pop())
    }

    #[cold]
    #[inline(never)]
    fn push(&self, object: Object<T>) {
        self.overflow.push(object);
    }

    fn pop(&self) -> Option<Object<T>> {
        self.stocked().find_map(Stack::pop)
    }

    /// The stacks that are not empty: a pop would allocate this thread a record even in those that
    /// are. `retain` moves objects both ways, so the overflow is listed on both sides.
    fn stocked(&self) -> impl Iterator<Item = &Stack<Object<T>>> {
        let unjudged = iter::once_with(|| self.unjudged.get()).flatten();
        let overflow = iter::once(&self.overflow);
        overflow.clone().chain(unjudged).chain(overflow).filter(|stack| !stack.is_empty())
    }

    pub(crate) fn len(&self) -> usize {
        let len =
            self.slots.len() + self.overflow.len() + self.unjudged.get().map_or(0, Stack::len);
        // An object that moves during the count can be counted twice.
        len.min(self.cap.max)
    }

    pub(crate) fn clear(&self) {
        // The destructors run last, when the pool is in order again.
        let mut objects = Vec::from_iter(self.slots.drain());
        objects.extend(self.stocked().flat_map(Stack::pop_all));
        self.cap.release(objects.len());
    }

    /// Moves the objects one at a time, first out of the way of returns and then back past `keep`.
    pub(crate) fn retain(&self, mut keep: impl FnMut(&mut T) -> bool) {
        let drain = |stack| iter::from_fn(move || pop_if_stocked(stack));
        for object in self.slots.drain().chain(drain(&self.overflow)) {
            self.unjudged.get_or_init(Stack::new).push(object);
        }
        for mut object in self.unjudged.get().into_iter().flat_map(drain) {
            let share = Share(&self.cap);
            if keep(&mut object) {
                mem::forget(share);
                self.push(object);
            }
        }
    }
}

fn pop_if_stocked<T>(stack: &Stack<T>) -> Option<T> {
    if stack.is_empty() { None } else { stack.pop() }
}

/// The share of an object that is being judged. A rejection or a panic releases it.
struct Share<'a>(&'a Cap);

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.0.release(1);
    }
}
