//! Which places a visitor tries: a given number of them, or as many as the crowd needs.
//!
//! Places are always taken from the front, so a wider choice contains every narrower one.
//!
//! A crowd is measured at its edge. A visitor that is crowded out of the last place in use opens
//! more, and one that waits there in vain closes some. Only one visitor in so many comes to the
//! edge, so the shared count is written no more often in a large crowd than in a small one.

// Only an arena follows the crowd.
#![cfg_attr(not(feature = "alloc"), allow(dead_code))]

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::random::Dice;
use elimstack_sync::{MODEL, const_fn};

/// How many probes in a row must find others in the way to show a crowd. Fewer happen by chance.
const CROWD: u32 = if MODEL { 1 } else { 3 };

/// The number of places in use. It is only a hint, so every access is Relaxed and updates may
/// overwrite each other.
pub(crate) struct Spread(AtomicUsize);

impl Spread {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self(AtomicUsize::new(1))
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Moves the edge by an eighth if it is at `index`, and returns the number of places in use.
    fn shift(&self, index: usize, by: impl FnOnce(usize, usize) -> usize) -> usize {
        let old = self.get();
        let new = if index + 1 == old { by(old, old.div_ceil(8)) } else { old };
        if new != old {
            self.0.store(new, Relaxed);
        }
        new
    }
}

/// One visitor's choices.
pub(crate) struct Route<'a> {
    /// The next place is one of this many.
    reach: usize,
    width: usize,
    spread: Option<&'a Spread>,
    /// The latest probes in a row that found others in the way.
    crowded: u32,
    dice: Dice,
}

impl<'a> Route<'a> {
    /// Keeps to the first `wanted` places out of `width`, which is not 0.
    #[inline]
    pub(crate) fn among(wanted: usize, width: usize) -> Self {
        let reach = wanted.clamp(1, width);
        Self { reach, width, spread: None, crowded: 0, dice: Dice::default() }
    }

    /// Goes where the others are, and ends up in place 0 if there are none.
    #[inline]
    pub(crate) fn following(spread: &'a Spread, width: usize) -> Self {
        Self { spread: Some(spread), ..Self::among(spread.get(), width) }
    }

    #[inline]
    pub(crate) fn pick(&mut self) -> usize {
        // A model's dice always show 0, which takes it to the edge.
        self.reach - 1 - self.dice.below(self.reach as u32) as usize
    }

    /// Whether the visitor may spend all its time at `index`, or should move on if nobody comes.
    #[inline]
    pub(crate) fn ends_at(&self, index: usize) -> bool {
        index == 0 || self.spread.is_none()
    }

    /// Learns that others were in the way at `index`.
    #[inline]
    pub(crate) fn crowded(&mut self, index: usize) {
        self.crowded = self.crowded.saturating_add(1);
        if let (Some(spread), CROWD..) = (self.spread, self.crowded) {
            self.reach = spread.shift(index, |now, step| (now + step).min(self.width));
        }
    }

    /// Learns that nobody came to `index`.
    #[inline]
    pub(crate) fn alone(&mut self, index: usize) {
        self.crowded = 0;
        if let (Some(spread), 1..) = (self.spread, index) {
            spread.shift(index, |now, step| now - step);
            self.reach = index.div_ceil(2);
        }
    }
}
