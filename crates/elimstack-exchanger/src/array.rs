//! The elimination array whose slots are on the heap.

use core::fmt;

use elimstack_backoff::{Outcome, Pause};
use elimstack_sync::{CachePadded, OutParam, const_fn};

use crate::arena::{self, Arena};
use crate::eliminate::Sealed;
use crate::slot::{Give, Side, Slot, Take};
use crate::{Eliminate, visit};

/// An array of slots in which givers and takers meet. Its operations are those of [`Eliminate`].
///
/// A visitor picks a slot at random. It serves an opposite that waits there, waits there itself if
/// the slot is empty, and otherwise picks again. The value travels in the slot, on the same cache
/// line as the slot's state if it is small.
///
/// The array is two words, and allocates slots as visitors come to wait in them. A visitor finds
/// nobody in a slot that the allocator refuses.
///
/// ```
/// use elimstack_exchanger::{Eliminate, EliminationArray, Pause};
/// use std::{thread, time::Duration};
///
/// let array = EliminationArray::new();
/// let pause = Pause::new(Duration::from_micros(100)).then_yield().with_width(1);
/// thread::scope(|scope| {
///     scope.spawn(|| {
///         let mut parcel = String::from("parcel");
///         while let Err(miss) = array.give(parcel, pause) {
///             parcel = miss.into_inner();
///         }
///     });
///     assert_eq!(array.take(Pause::new(Duration::MAX).with_width(1)).unwrap(), "parcel");
/// });
/// ```
pub struct EliminationArray<T> {
    slots: Arena<CachePadded<Slot<T>>>,
}

impl<T> EliminationArray<T> {
    /// The most slots that an array can have.
    pub const MAX_WIDTH: usize = arena::MAX_WIDTH;

    const_fn! {
        /// Makes an array that follows the crowd, in constant time and without allocating.
        ///
        /// Its width is as many slots as fit in 32 KiB: 256 for a small `T` on x86-64. For a `T` of
        /// 32 KiB the width is 0, and every visit misses.
        ///
        /// Visits that ask for the whole width, as [`Pause::new`] does, use only as many slots as
        /// their number calls for. One that finds nobody moves towards the first slot, so a lone
        /// giver and a lone taker that wait long enough always meet.
        ///
        /// ```
        /// use elimstack_exchanger::{Eliminate, EliminationArray};
        ///
        /// static ARRAY: EliminationArray<u64> = EliminationArray::new();
        /// assert!(ARRAY.width() >= 1);
        /// ```
        pub const fn new() -> Self {
            Self { slots: Arena::new() }
        }
    }

    const_fn! {
        /// Makes an array of exactly `width` slots, in constant time and without allocating.
        ///
        /// # Panics
        ///
        /// If `width` is 0 or above [`MAX_WIDTH`](Self::MAX_WIDTH).
        ///
        /// ```
        /// use elimstack_exchanger::{Eliminate, EliminationArray};
        ///
        /// assert_eq!(EliminationArray::<u64>::with_width(3).width(), 3);
        /// ```
        #[track_caller]
        pub const fn with_width(width: usize) -> Self {
            Self { slots: Arena::with_width(width) }
        }
    }

    fn visit<S: Side>(&self, out: &mut OutParam<'_, T>, pause: Pause) -> Outcome {
        let Some(slots) = self.slots.enter(!pause.wait.is_zero()) else {
            return visit::sit_out(pause);
        };
        let slot = |index| slots.get(index).map(|slot| &**slot);
        visit::slots::<S, T, T>(slot, slots.route(pause.width), out, pause)
    }
}

impl<T> Sealed<T> for EliminationArray<T> {
    fn give_from(&self, out: &mut OutParam<'_, T>, pause: Pause) -> Outcome {
        self.visit::<Give>(out, pause)
    }

    fn take_into(&self, out: &mut OutParam<'_, T>, pause: Pause) -> Outcome {
        self.visit::<Take>(out, pause)
    }
}

impl<T> Eliminate<T> for EliminationArray<T> {
    fn width(&self) -> usize {
        self.slots.width()
    }
}

impl<T> Default for EliminationArray<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for EliminationArray<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EliminationArray").field("width", &self.width()).finish_non_exhaustive()
    }
}
