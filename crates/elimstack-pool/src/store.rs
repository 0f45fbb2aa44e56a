//! Where idle objects are, and in what order those places are searched.
//!
//! | Place | Holds |
//! | --- | --- |
//! | a thread's rack | what that thread has returned |
//! | the overflow | what did not fit in a rack |
//! | the bundles | the same, once some thread borrows much more than it returns |
//! | the unjudged | what `retain` has yet to show to its closure |

use alloc::vec::Vec;
use core::{array, iter, mem};

use elimstack::Stack;
use elimstack_sync::cell::Cell;
use elimstack_sync::{MODEL, OnceBox, const_fn};

use crate::cap::{Cap, Purse};
use crate::flag::Flag;
use crate::rack::{Local, Object, Rack, Racks};

/// Without thread-locals, finding a thread's rack would cost more than it saves.
const HAS_RACKS: bool = cfg!(feature = "std");

/// The most objects that move together. With a node's link they fill two cache lines.
const BUNDLE: usize = if MODEL { 2 } else { 15 };

/// A thread with this deficit borrows what others return, and takes in bulk from then on. Until
/// then objects move singly, so that none is out of the other threads' sight without need.
const BULK_DEFICIT: i16 = if MODEL { 1 } else { 128 };

/// On a stack, every place in a bundle is filled.
type Bundle<T> = [Option<Object<T>>; BUNDLE];

type Own<T> = Local<T, Private>;

#[derive(Default)]
struct Private {
    purse: Purse,
    /// The objects that this thread has had to search for, less those that it had no room for.
    deficit: Cell<i16>,
    /// The top of the rack when its window was opened. The purse has yet to hear of later moves.
    opened_at: Cell<i8>,
    is_closed: Cell<bool>,
}

impl Private {
    fn takes_in_bulk(&self) -> bool {
        // Mutant: every thief takes in bulk.
        self.deficit.get() == BULK_DEFICIT
    }

    fn add_deficit(&self, change: i16) {
        if !self.takes_in_bulk() {
            self.deficit.set(self.deficit.get().saturating_add(change));
        }
    }
}

/// Each object in here has a share of the cap.
pub(crate) struct Store<T> {
    pub(crate) cap: Cap,
    /// Whether the pool has ever had an object. Until then the cap may change.
    pub(crate) is_used: Flag,
    racks: Racks<T, Private>,
    overflow: Stack<Object<T>>,
    wants_bundles: Flag,
    bundles: OnceBox<Stack<Bundle<T>>>,
    unjudged: OnceBox<Stack<Object<T>>>,
}

impl<T> Store<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                cap: Cap::new(),
                is_used: Flag::new(),
                racks: Racks::new(),
                overflow: Stack::new(),
                wants_bundles: Flag::new(),
                bundles: OnceBox::new(),
                unjudged: OnceBox::new(),
            }
        }
    }

    /// Removes an object from wherever there is one.
    #[inline(always)]
    pub(crate) fn take(&self) -> Option<Object<T>> {
        self.racks.at_hand(|own| own?.take_in_window()).or_else(|| self.take_slowly())
    }

    #[cold]
    #[inline(never)]
    fn take_slowly(&self) -> Option<Object<T>> {
        // A window that was opened now would outlast a change of the cap.
        // Mutant: a window opens while the cap can still change.
        if !self.is_used.is_raised() {
            return None;
        }
        if !HAS_RACKS {
            return self.pop_single().inspect(|_| self.cap.release(1));
        }
        self.with_window_closed(|own| {
            own.settle();
            let object = own.take().or_else(|| self.search(own))?;
            self.cap.discharge(&own.private.purse);
            Some(object)
        })
    }

    /// Lends this thread's part, with its purse up to date. A call that nests in `f`, from a
    /// destructor say, finds the window closed, and leaves it so.
    fn with_window_closed<R>(&self, f: impl FnOnce(&Own<T>) -> R) -> R {
        self.racks.with_own(|own| {
            let Private { purse, opened_at, is_closed, .. } = &own.private;
            if is_closed.replace(true) {
                return f(own);
            }
            own.close_window();
            // Mutant: the purse does not hear of what happened in the window.
            self.cap.account(purse, opened_at.get() - own.top() as i8);
            let _reopen = Defer(|| {
                let (takes, returns) = self.cap.leeway(purse);
                own.open_window(takes, returns);
                opened_at.set(own.top() as i8);
                is_closed.set(false);
            });
            f(own)
        })
    }

    /// The stacks come first, to leave other threads their objects. They also come last, since
    /// objects may have gone there during the pass over the racks.
    fn search(&self, own: &Own<T>) -> Option<Object<T>> {
        let most = if own.private.takes_in_bulk() { BUNDLE } else { 1 };
        let from_stacks = || {
            let bundle = self.bundles.get().and_then(pop);
            let first = bundle.and_then(|bundle| self.unpack(own, bundle.into_iter().flatten()));
            first.or_else(|| self.pop_single())
        };
        let from_rack = |rack: &Rack<T>| self.unpack(own, rack.drain().take(most));
        // Mutant: a search passes over other threads' racks.
        let first_look = from_stacks().or_else(|| self.racks.iter().find_map(from_rack));
        // Mutant: a search does not look at the stacks again.
        let object = first_look.or_else(from_stacks)?;
        own.private.add_deficit(1);
        if own.private.takes_in_bulk() {
            self.wants_bundles.raise();
        }
        Some(object)
    }

    fn pop_single(&self) -> Option<Object<T>> {
        self.singles().find_map(pop)
    }

    /// `retain` moves objects both ways, so the overflow is listed on both sides.
    fn singles(&self) -> impl Iterator<Item = &Stack<Object<T>>> {
        let unjudged = iter::once_with(|| self.unjudged.get()).flatten();
        // Mutant: clear misses what retain has just kept.
        let overflow_again = Some(&self.overflow);
        iter::once(&self.overflow).chain(unjudged).chain(overflow_again)
    }

    /// Returns the first of `objects`, and keeps the rest near.
    fn unpack(
        &self,
        own: &Own<T>,
        mut objects: impl Iterator<Item = Object<T>>,
    ) -> Option<Object<T>> {
        let first = objects.next()?;
        objects.for_each(|object| self.keep_single(own, object));
        Some(first)
    }

    fn keep_single(&self, own: &Own<T>, object: Object<T>) {
        if let Err(object) = own.put(object) {
            own.private.add_deficit(-1);
            self.overflow.push(object);
        }
    }

    /// Keeps the object if this thread's window has room for it.
    #[inline(always)]
    pub(crate) fn put_at_hand(&self, object: Object<T>) -> Result<(), Object<T>> {
        self.racks.at_hand(|own| match own {
            Some(own) => own.put_in_window(object),
            None => Err(object),
        })
    }

    /// Keeps the object, or drops it if the pool is full.
    #[cold]
    #[inline(never)]
    pub(crate) fn put(&self, object: Object<T>) {
        if !HAS_RACKS {
            // A new purse has no room, and gains none in one trip.
            if self.cap.admit(&Purse::default()) {
                self.overflow.push(object);
            }
            return;
        }
        self.with_window_closed(|own| {
            if self.cap.admit(&own.private.purse) {
                self.make_room(own);
                self.keep_single(own, object);
            }
        });
    }

    /// Frees some slots of a full rack, if other threads have emptied them or want a bundle.
    fn make_room(&self, own: &Own<T>) {
        own.settle();
        if !own.is_full() || !self.wants_bundles.is_raised() {
            return;
        }
        let bundle: Bundle<T> = array::from_fn(|_| own.take());
        // Mutant: a broken bundle is stacked as a whole one.
        if bundle.iter().all(Option::is_some) {
            self.bundles.get_or_init(Stack::new).push(bundle);
        } else {
            bundle.into_iter().flatten().for_each(|object| self.keep_single(own, object));
        }
    }

    pub(crate) fn len(&self) -> usize {
        let len = self.racks.iter().map(Rack::len).sum::<usize>()
            + self.overflow.len()
            + self.bundles.get().map_or(0, Stack::len) * BUNDLE
            + self.unjudged.get().map_or(0, Stack::len);
        // An object that moves during the count can be counted twice.
        len.min(self.cap.max)
    }

    pub(crate) fn clear(&self) {
        let bundles = self.bundles.get().into_iter().flat_map(pop_all);
        let all = self.racks.drain().chain(bundles.flatten().flatten());
        let all = all.chain(self.singles().flat_map(pop_all));
        // The destructors run last, when the pool is in order again.
        // Mutant: clear keeps the shares of what it drops.
        drop(Vec::from_iter(all.inspect(|_| self.cap.release(1))));
    }

    /// Moves every object out of the way of those that come back, and then back past `keep`.
    pub(crate) fn retain(&self, mut keep: impl FnMut(&mut T) -> bool) {
        let bundles = self.bundles.get().into_iter().flat_map(pop_each);
        let all = self.racks.drain().chain(bundles.flatten().flatten());
        for object in all.chain(pop_each(&self.overflow)) {
            self.unjudged.get_or_init(Stack::new).push(object);
        }
        for mut object in self.unjudged.get().into_iter().flat_map(pop_each) {
            // A rejection or a panic releases the object's share.
            let share = Defer(|| self.cap.release(1));
            if keep(&mut object) {
                // Mutant: retain releases the share of what it keeps.
                mem::forget(share);
                self.overflow.push(object);
            }
        }
    }
}

/// A bare pop would allocate this thread's state even in a stack that is empty.
fn pop<T>(stack: &Stack<T>) -> Option<T> {
    if stack.is_empty() { None } else { stack.pop() }
}

fn pop_each<T>(stack: &Stack<T>) -> impl Iterator<Item = T> {
    iter::from_fn(|| pop(stack))
}

fn pop_all<T>(stack: &Stack<T>) -> impl Iterator<Item = T> {
    (!stack.is_empty()).then(|| stack.pop_all()).into_iter().flatten()
}

/// Runs a closure when dropped, and so also during a panic.
struct Defer<F: FnMut()>(F);

impl<F: FnMut()> Drop for Defer<F> {
    fn drop(&mut self) {
        self.0();
    }
}
