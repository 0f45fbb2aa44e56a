//! One record for each thread number, owned by a stack and made on first use.
//!
//! The `thread_local` crate does this job behind a mutex, which would cost the stack its
//! lock-freedom whenever a thread starts or ends.

use alloc::boxed::Box;
use core::{iter, ptr};

use elimstack_sync::atomic::AtomicPtr;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::{CachePadded, MODEL, array, const_fn};

use super::thread_id;

const TABLE: usize = if MODEL { 2 } else { 32 };
const CHILDREN: usize = if MODEL { 2 } else { 8 };

/// A table for the lowest thread numbers, and a trie of the others' digits. Both only ever grow.
pub(super) struct PerThread<L> {
    table: [Edge<L>; TABLE],
    trie: Edge<L>,
    /// The same records as a list. A record joins it before its first use.
    newest: Edge<L>,
}

struct Record<L> {
    owner: usize,
    children: [Edge<L>; CHILDREN],
    older: *mut Record<L>,
    /// Padded, because other threads read the fields above on their way to their own records.
    local: CachePadded<L>,
}

/// Null, or a record that lives as long as the `PerThread`.
struct Edge<L>(AtomicPtr<Record<L>>);

impl<L> Edge<L> {
    const_fn! {
        const fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    #[inline]
    fn load(&self) -> *mut Record<L> {
        // Acquire pairs with the Release in `replace`: the record is initialised.
        self.0.load(Acquire)
    }

    fn replace(&self, seen: *mut Record<L>, record: *mut Record<L>) -> bool {
        // Release pairs with the Acquire in `load`.
        self.0.compare_exchange(seen, record, Release, Relaxed).is_ok()
    }
}

impl<L> PerThread<L> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { table: array![Edge::new(); TABLE], trie: Edge::new(), newest: Edge::new() }
        }
    }

    /// Every record. It includes those of all threads whose operations happen before this call.
    ///
    /// # Safety
    ///
    /// The records are in use by their threads: the caller touches only their atomics.
    pub(super) unsafe fn iter(&self) -> impl Iterator<Item = &L> {
        // SAFETY: records are freed only by `drop`.
        let follow = |record: *mut Record<L>| unsafe { record.as_ref() };
        iter::successors(follow(self.newest.load()), move |record| follow(record.older))
            .map(|record| &*record.local)
    }

    /// This thread's record, if it is at hand. The caller keeps it for one operation at most.
    #[inline(always)]
    pub(super) fn get(&self) -> Option<&L> {
        // SAFETY: records are freed only by `drop`.
        let record = unsafe { self.table.get(thread_id::peek())?.load().as_ref() }?;
        Some(&record.local)
    }

    /// The record of thread `id`, or the empty edge where it belongs.
    #[inline]
    fn find(&self, id: usize) -> Result<&L, &Edge<L>> {
        let (mut edge, mut digits) = (self.table.get(id).unwrap_or(&self.trie), id);
        loop {
            // SAFETY: records are freed only by `drop`.
            let record = unsafe { edge.load().as_ref() }.ok_or(edge)?;
            if record.owner == id {
                return Ok(&record.local);
            }
            edge = &record.children[digits % CHILDREN];
            digits /= CHILDREN;
        }
    }
}

impl<L: Default> PerThread<L> {
    /// Runs `f` on a record that no other thread owns meanwhile. Calls may nest.
    #[inline]
    pub(super) fn with<R>(&self, f: impl FnOnce(&L) -> R) -> R {
        match self.find(thread_id::peek()) {
            Ok(local) => f(local),
            Err(_) => self.with_new(f),
        }
    }

    #[cold]
    #[inline(never)]
    fn with_new<R>(&self, f: impl FnOnce(&L) -> R) -> R {
        thread_id::with(|id| f(self.find_or_insert(id)))
    }

    fn find_or_insert(&self, id: usize) -> &L {
        let mut record = None;
        loop {
            match self.find(id) {
                Ok(local) => return local,
                Err(edge) => {
                    edge.replace(ptr::null_mut(), *record.get_or_insert_with(|| self.enrol(id)));
                }
            }
        }
    }

    /// Makes a record and lists it.
    fn enrol(&self, owner: usize) -> *mut Record<L> {
        let record = Box::into_raw(Box::new(Record {
            owner,
            children: array![Edge::new(); CHILDREN],
            older: ptr::null_mut(),
            local: CachePadded::default(),
        }));
        loop {
            let older = self.newest.load();
            // SAFETY: nobody else can reach the record until the CAS succeeds.
            unsafe { (*record).older = older };
            if self.newest.replace(older, record) {
                return record;
            }
        }
    }
}

impl<L> Drop for PerThread<L> {
    fn drop(&mut self) {
        let mut record = self.newest.load();
        while !record.is_null() {
            // SAFETY: each record came from `Box::into_raw`, and is in the list once.
            record = unsafe { Box::from_raw(record) }.older;
        }
    }
}
