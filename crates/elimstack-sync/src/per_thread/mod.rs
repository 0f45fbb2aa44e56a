//! A value for each thread, owned by a container and made on first use.
//!
//! The `thread_local` crate does this job behind a mutex, which would cost a container its
//! lock-freedom whenever a thread starts or ends.

mod index;
mod number;
#[cfg(feature = "std")]
mod resident;
#[cfg(feature = "std")]
mod shortcut;

use core::marker::PhantomData;
use core::ops::Deref;
use core::ptr::{self, NonNull};
use core::{fmt, iter};

use self::index::{Index, Numbered};
use self::number::Lease;
#[cfg(feature = "std")]
pub use self::resident::at_thread_exit;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::atomic::{AtomicPtr, AtomicUsize};
use crate::{CachePadded, const_fn, heap};

/// An `L` for each thread number that has asked for one. It allocates nothing until then.
///
/// A number is reused after its thread has ended, and the next thread inherits the value. Values
/// are dropped only with the container.
pub struct PerThread<L> {
    #[cfg(feature = "std")]
    name: shortcut::Name,
    index: Index<Record<L>>,
    /// Every record, as a list. A record joins it before its first use.
    newest: AtomicPtr<Record<L>>,
    /// The length of that list. It guards nothing, so it is `Relaxed`.
    count: AtomicUsize,
    owns: PhantomData<L>,
}

// SAFETY: a value serves one thread at a time, and a lease orders each after the one before.
unsafe impl<L: Send> Sync for PerThread<L> {}

#[repr(C)] // What other threads read comes first, on one line with the start of the value.
struct Record<L> {
    /// It never changes, and is atomic so that a model sees who reads it.
    number: AtomicUsize,
    older: *mut Record<L>,
    local: L,
    alignment: [CachePadded<()>; 0],
}

impl<L> Numbered for Record<L> {
    #[inline(always)]
    fn number(&self) -> usize {
        self.number.load(Relaxed)
    }
}

/// The calling thread's value. No other thread owns it meanwhile, but this one may again.
pub struct LocalRef<'a, L> {
    local: &'a L,
    /// Present if the thread has only borrowed its number.
    _lease: Option<Lease>,
    stays: PhantomData<*const ()>,
}

impl<L> Deref for LocalRef<'_, L> {
    type Target = L;

    #[inline(always)]
    fn deref(&self) -> &L {
        self.local
    }
}

impl<L> PerThread<L> {
    const_fn! {
        /// Makes a container without values.
        pub const fn new() -> Self {
            Self {
                #[cfg(feature = "std")]
                name: shortcut::Name::new(),
                index: Index::new(),
                newest: AtomicPtr::new(ptr::null_mut()),
                count: AtomicUsize::new(0),
                owns: PhantomData,
            }
        }
    }

    /// The number of values, which may lag behind threads that are making theirs.
    #[inline]
    pub fn count(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Every value. It includes those of all threads whose uses happen before this call.
    ///
    /// # Safety
    ///
    /// The values are in use by their threads: the caller touches only parts that are `Sync`.
    pub unsafe fn iter(&self) -> impl Iterator<Item = &L> + Clone {
        self.records().map(|record| &record.local)
    }

    /// This thread's value, if it is at hand. It makes none, and writes nothing that is shared.
    ///
    /// # Safety
    ///
    /// The result does not outlive the thread's number. That holds if it stays in a local variable.
    #[inline(always)]
    pub unsafe fn get(&self) -> Option<LocalRef<'_, L>> {
        #[cfg(feature = "std")]
        return match self.name.recall() {
            // SAFETY: `look_up` noted it under this container's name and the number that the thread
            // still has. Records are freed only by `drop`.
            Some(record) => Some(LocalRef::new(unsafe { record.cast().as_ref() }, None)),
            None => self.look_up().map(|record| LocalRef::new(record, None)),
        };
        #[cfg(not(feature = "std"))]
        None
    }

    #[cfg(feature = "std")]
    #[cold]
    #[inline(never)]
    fn look_up(&self) -> Option<&Record<L>> {
        self.index
            .get(resident::peek())
            .inspect(|&record| self.name.note(NonNull::from(record).cast()))
    }

    fn records(&self) -> impl Iterator<Item = &Record<L>> + Clone {
        // SAFETY: records are freed only by `drop`.
        let follow = |record: *mut Record<L>| unsafe { record.as_ref() };
        // Acquire pairs with the Release in `enrol`: the records are initialised.
        iter::successors(follow(self.newest.load(Acquire)), move |record| follow(record.older))
    }
}

impl<L: Default> PerThread<L> {
    /// This thread's value, which it finds or makes.
    ///
    /// # Safety
    ///
    /// As for [`get`](Self::get).
    #[inline(always)]
    pub unsafe fn get_or_default(&self) -> LocalRef<'_, L> {
        // SAFETY: the contracts are the same.
        match unsafe { self.get() } {
            Some(own) => own,
            None => self.find(),
        }
    }

    /// A thread without thread-locals, or past their end, borrows a number for each call.
    #[cold]
    #[inline(never)]
    fn find(&self) -> LocalRef<'_, L> {
        #[cfg(feature = "std")]
        if let Some(number) = resident::settle() {
            return LocalRef::new(self.record(number), None);
        }
        let (number, lease) = Lease::take();
        LocalRef::new(self.record(number), Some(lease))
    }

    /// The record of `number`, which the caller holds.
    fn record(&self, number: usize) -> &Record<L> {
        self.index.get(number).unwrap_or_else(|| {
            let listed = self.records().find(|record| record.number() == number);
            let record = listed.unwrap_or_else(|| self.enrol(number));
            // SAFETY: records are freed only by `drop`.
            unsafe { self.index.insert(record) };
            record
        })
    }

    fn enrol(&self, number: usize) -> &Record<L> {
        let number = AtomicUsize::new(number);
        let record = Record { number, older: ptr::null_mut(), local: L::default(), alignment: [] };
        let record = heap::boxed(record).as_ptr();
        if self.count.fetch_add(1, Relaxed) == 0 {
            #[cfg(feature = "std")]
            self.name.claim();
        }
        let mut older = ptr::null_mut();
        // Release pairs with the Acquire in `records`. Every later CAS continues the sequence.
        while let Err(newer) = self.newest.compare_exchange(older, record, Release, Relaxed) {
            older = newer;
            // SAFETY: nobody else can reach the record until the CAS succeeds.
            unsafe { (*record).older = older };
        }
        // SAFETY: records are freed only by `drop`.
        unsafe { &*record }
    }
}

impl<'a, L> LocalRef<'a, L> {
    #[inline(always)]
    fn new(record: &'a Record<L>, lease: Option<Lease>) -> Self {
        Self { local: &record.local, _lease: lease, stays: PhantomData }
    }
}

impl<L> Default for PerThread<L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L> Drop for PerThread<L> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every use.
        let mut next = self.newest.load(Relaxed);
        while let Some(record) = NonNull::new(next) {
            // SAFETY: each record came from `boxed`, and is in the list once.
            unsafe {
                next = record.as_ref().older;
                heap::drop_boxed(record);
            }
        }
    }
}

impl<L> fmt::Debug for PerThread<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerThread").field("count", &self.count()).finish_non_exhaustive()
    }
}

impl<L: fmt::Debug> fmt::Debug for LocalRef<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.local.fmt(f)
    }
}
