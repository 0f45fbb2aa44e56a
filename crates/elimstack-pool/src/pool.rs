//! The pool's public face.

use alloc::boxed::Box;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{fmt, mem};

use elimstack_sync::{Line, const_fn};

use crate::Loan;
#[cfg(target_has_atomic = "ptr")]
use crate::OwnedLoan;
use crate::flag::Flag;
use crate::rack::Object;
use crate::reset::Reset;
use crate::store::Store;

/// A lock-free pool of reusable objects, for any number of threads.
///
/// It is `Send` and `Sync` exactly when `T` is `Send`. The [crate's page](crate) lists what it
/// promises.
///
/// ```
/// let pool = elimstack_pool::Pool::<String>::new();
/// pool.get().push_str("used before");
/// assert_eq!(*pool.get(), "used before");
/// ```
pub struct Pool<T> {
    store: Store<T>,
    reset: Reset<T>,
}

// No panic leaves the pool half changed. An object may be, as `Loan` says.
impl<T> UnwindSafe for Pool<T> {}
impl<T> RefUnwindSafe for Pool<T> {}

impl<T> Pool<T> {
    const_fn! {
        /// Makes an empty pool with no cap and no reset hook, without allocating.
        pub const fn new() -> Self {
            Self { store: Store::new(), reset: Reset::none() }
        }
    }

    const_fn! {
        /// Keeps at most `n` idle objects, over all threads together. Loans are not limited.
        ///
        /// An object that comes back to a full pool is dropped. Busy threads set aside room for the
        /// objects that they are about to return, so the pool may be full with fewer than `n`, but
        /// never with fewer than half of `n`.
        ///
        /// ```
        /// let pool = elimstack_pool::Pool::new().with_max_idle(2);
        /// drop([1, 2, 3].map(|number| pool.attach(number)));
        /// assert_eq!(pool.idle(), 2);
        /// ```
        ///
        /// # Panics
        ///
        /// If the pool has already lent an object. A `const fn` could not drop the surplus.
        #[must_use]
        #[track_caller]
        pub const fn with_max_idle(mut self, n: usize) -> Self {
            let is_used = mem::replace(&mut self.store.is_used, Flag::new()).into_inner();
            assert!(!is_used, "`with_max_idle` must come before the pool's first loan");
            self.store.cap.max = n;
            self
        }
    }

    /// Runs `hook` on each object as it comes back, and drops the object if that returns `false`
    /// or panics.
    ///
    /// ```
    /// let pool = elimstack_pool::Pool::new().with_reset(|text: &mut String| {
    ///     text.clear();
    ///     text.capacity() <= 100
    /// });
    /// pool.get().push_str("short");
    /// assert_eq!((pool.idle(), pool.get().as_str()), (1, ""));
    /// pool.get().reserve(1000);
    /// assert_eq!(pool.idle(), 0);
    /// ```
    #[must_use]
    pub const fn with_reset(mut self, hook: fn(&mut T) -> bool) -> Self {
        self.reset.set_function(hook);
        self
    }

    /// As [`with_reset`](Self::with_reset), for a hook that captures something. A pool has one
    /// hook, which is the last that was set by either method.
    ///
    /// ```
    /// let limit = 100;
    /// let pool = elimstack_pool::Pool::new().with_reset_closure(move |text: &mut String| {
    ///     text.clear();
    ///     text.capacity() <= limit
    /// });
    /// pool.get().reserve(10 * limit);
    /// assert_eq!(pool.idle(), 0);
    /// ```
    #[must_use]
    pub fn with_reset_closure(
        mut self,
        hook: impl Fn(&mut T) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.reset.set_closure(Box::new(hook));
        self
    }

    /// Lends an idle object, or else `T::default()`. It costs what [`try_get`](Self::try_get) does.
    #[inline]
    pub fn get(&self) -> Loan<'_, T>
    where
        T: Default,
    {
        self.get_or_else(T::default)
    }

    /// Lends an idle object, or else the result of `make`. It costs what
    /// [`try_get`](Self::try_get) does.
    ///
    /// ```
    /// let pool = elimstack_pool::Pool::new();
    /// assert_eq!(*pool.get_or_else(|| 1), 1);
    /// assert_eq!(*pool.get_or_else(|| 2), 1);
    /// ```
    #[inline]
    pub fn get_or_else(&self, make: impl FnOnce() -> T) -> Loan<'_, T> {
        Loan::new(self, self.store.take().unwrap_or_else(|| self.adopt(make)))
    }

    /// As [`get_or_else`](Self::get_or_else), for a loan that has to outlive the borrow.
    ///
    /// Each such loan clones the `Arc`, whose count all threads share. A `static` pool gives loans
    /// of any lifetime without that cost.
    ///
    /// ```
    /// let pool = std::sync::Arc::new(elimstack_pool::Pool::new());
    /// let mut loan = pool.get_owned_or_else(Vec::new);
    /// std::thread::spawn(move || loan.push(1)).join().unwrap();
    /// assert_eq!(*pool.get(), [1]);
    /// ```
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    pub fn get_owned_or_else(self: &Arc<Self>, make: impl FnOnce() -> T) -> OwnedLoan<T> {
        let object = self.store.take().unwrap_or_else(|| self.adopt(make));
        OwnedLoan::new(Arc::clone(self), object)
    }

    /// Lends an idle object, or returns `None` if it has looked everywhere and found none.
    ///
    /// Lock-free. An object that this thread has returned costs one locked instruction. A search
    /// of other threads' slots is linear in the most threads that have been alive at once.
    #[inline]
    pub fn try_get(&self) -> Option<Loan<'_, T>> {
        self.store.take().map(|object| Loan::new(self, object))
    }

    /// Makes a loan of `object`, which joins the pool when the loan ends.
    ///
    /// With [`try_get`](Self::try_get), this serves creation that can fail or has to be awaited.
    ///
    /// ```
    /// let pool = elimstack_pool::Pool::<u8>::new();
    /// let loan = match pool.try_get() {
    ///     Some(loan) => loan,
    ///     None => pool.attach("7".parse()?),
    /// };
    /// drop(loan);
    /// assert_eq!(pool.try_get().as_deref(), Some(&7));
    /// # Ok::<(), std::num::ParseIntError>(())
    /// ```
    pub fn attach(&self, object: T) -> Loan<'_, T> {
        Loan::new(self, self.adopt(|| object))
    }

    /// The number of idle objects: exact at rest, and in a race an estimate within the cap.
    ///
    /// Wait-free; linear in the most threads that have been alive at once.
    pub fn idle(&self) -> usize {
        self.store.len()
    }

    /// Drops every idle object, whichever thread returned it. Those on loan come back as usual.
    ///
    /// Lock-free; linear in the objects and the threads. If a destructor panics, the other objects
    /// are still dropped.
    ///
    /// ```
    /// let pool = elimstack_pool::Pool::new();
    /// drop(pool.attach(1));
    /// pool.clear();
    /// assert!(pool.try_get().is_none());
    /// ```
    pub fn clear(&self) {
        self.store.clear();
    }

    /// Shows each idle object to `keep` once, and drops those for which it returns `false`.
    ///
    /// Lock-free; linear in the objects and the threads. It holds one object at a time, so the
    /// others can be borrowed however long `keep` takes. One that is borrowed before its turn is
    /// not shown. Calls of `retain` that overlap divide the objects between them: each may miss
    /// some, and see others twice.
    ///
    /// If `keep` or a destructor panics, that object is dropped and the rest stay.
    ///
    /// ```
    /// let pool = elimstack_pool::Pool::new();
    /// drop([1, 2, 3].map(|number| pool.attach(number)));
    /// pool.retain(|number| *number == 2);
    /// assert_eq!((pool.idle(), *pool.get()), (1, 2));
    /// ```
    pub fn retain(&self, keep: impl FnMut(&mut T) -> bool) {
        self.store.retain(keep);
    }

    #[cold]
    fn adopt(&self, make: impl FnOnce() -> T) -> Object<T> {
        let object = Box::new(Line(make()));
        self.store.is_used.raise();
        object
    }

    #[inline(always)]
    pub(crate) fn take_back(&self, object: Object<T>) {
        let left = if self.reset.is_none() { self.store.put_at_hand(object) } else { Err(object) };
        left.unwrap_or_else(|object| self.reset_and_put(object));
    }

    #[inline(never)]
    fn reset_and_put(&self, mut object: Object<T>) {
        if self.reset.accepts(&mut object) {
            self.store.put_at_hand(object).unwrap_or_else(|object| self.store.put(object));
        }
    }
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Pool<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").field("idle", &self.idle()).finish_non_exhaustive()
    }
}
