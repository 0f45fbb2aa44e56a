//! Chooses the slots that a visitor tries: a given number of them, or as many as contention needs.
//!
//! A visitor always chooses among the first so many slots, so a wider choice contains every
//! narrower one.
//!
//! Visitors meet soonest when there is one slot for every two of them, and then about two in five
//! find another visitor in their way. To keep to that ratio, each visitor that probes the last slot
//! in use, the *edge*, votes for more slots if it was obstructed and for fewer if not. The more
//! visitors there are, the smaller the share of them that comes to the edge, so the word that
//! counts the votes does not become contended itself.

// Only an arena follows the crowd.
#![cfg_attr(not(feature = "alloc"), allow(dead_code))]

use elimstack_backoff::Outcome;
use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::random::Dice;
use elimstack_sync::{Line, MODEL};

/// The vote of a visitor that found others in the way.
const WIDER: isize = 3;
/// The vote of any other visitor. The votes cancel out when two visitors in five are obstructed.
const NARROWER: isize = -2;
/// How far one side has to lead before the edge moves. It is large because each move costs every
/// visitor a cache miss.
const LEAD: isize = if MODEL { WIDER } else { 16 };

/// How many slots are in use. It is only a hint, so every access is Relaxed and updates may
/// overwrite each other. It starts as zeroes.
pub(crate) struct Spread {
    /// The index of the last slot in use.
    edge: Line<AtomicUsize>,
    /// The sum of the votes since the edge last moved, as an `isize`.
    ballot: Line<AtomicUsize>,
}

impl Spread {
    pub(crate) fn new() -> Self {
        Self { edge: Line(AtomicUsize::new(0)), ballot: Line(AtomicUsize::new(0)) }
    }

    #[inline]
    pub(crate) fn in_use(&self) -> usize {
        self.edge.load(Relaxed) + 1
    }

    /// Counts a vote on `edge`, in an arena of `width` slots. If that gives one side a sufficient
    /// lead, the edge moves by an eighth.
    fn vote(&self, edge: usize, width: usize, vote: isize) {
        let lead = self.ballot.load(Relaxed) as isize + vote;
        if lead.abs() >= LEAD {
            let step = lead.signum() * (edge as isize / 8 + 1);
            self.edge.store(edge.saturating_add_signed(step).min(width - 1), Relaxed);
            self.ballot.store(0, Relaxed);
        } else if edge > 0 || lead >= 0 || vote == WIDER {
            // With one slot in use, a vote for fewer is not stored if the sum would go below zero,
            // so a few visitors seldom write here. Late votes on an old edge can still leave the
            // sum below zero. Votes for more slots are always stored, or it could never climb back.
            self.ballot.store(lead as usize, Relaxed);
        }
    }
}

/// The state from which one visitor picks each slot that it probes.
pub(crate) struct Route<'a> {
    /// The number of slots that the visitor may use.
    span: usize,
    /// The next slot is picked among this many. The number halves each time the visitor finds
    /// nobody.
    reach: usize,
    /// The spread that the visitor follows, and the most that it can grow to.
    crowd: Option<(&'a Spread, usize)>,
    /// A visitor votes at its first probe, and again whenever this count wraps.
    probes: u8,
    dice: Dice,
}

impl<'a> Route<'a> {
    /// Makes a route that keeps to the first `wanted` slots out of `width`, which is not 0.
    #[inline]
    pub(crate) fn among(wanted: usize, width: usize) -> Self {
        let span = wanted.clamp(1, width);
        Self { span, reach: span, crowd: None, probes: 0, dice: Dice::default() }
    }

    /// Makes a route over the slots in use. It leads a visitor that finds nobody to slot 0, where
    /// any other lone visitor ends up too.
    #[inline]
    pub(crate) fn following(spread: &'a Spread, width: usize) -> Self {
        Self { crowd: Some((spread, width)), ..Self::among(spread.in_use(), width) }
    }

    #[inline]
    pub(crate) fn follows_crowd(&self) -> bool {
        self.crowd.is_some()
    }

    #[inline]
    pub(crate) fn pick(&mut self) -> usize {
        // Under loom the dice always show 0. We count from the edge, so that a model reaches the
        // outer slots.
        self.reach - 1 - self.dice.below(self.reach as u32) as usize
    }

    /// Adapts the route, and perhaps the spread, to how the probe at `index` ended.
    #[inline]
    pub(crate) fn learn(&mut self, index: usize, outcome: Outcome) {
        let Some((spread, width)) = self.crowd else { return };
        let is_crowded = outcome == Outcome::Crowded;
        if self.probes == 0 {
            if index + 1 == self.span {
                spread.vote(index, width, if is_crowded { WIDER } else { NARROWER });
            }
            if is_crowded {
                self.span = spread.in_use();
            }
        }
        self.probes = self.probes.wrapping_add(1);
        // Mutant: a lone visitor stays in an outer slot.
        self.reach = if is_crowded { self.span } else { index.div_ceil(2).max(1) };
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    /// Sends visitors to the edge, of which so many in ten are crowded there.
    fn settle(spread: &Spread, crowded: usize) -> usize {
        for visitor in 0..5000 {
            let outcome = if visitor % 10 < crowded { Outcome::Crowded } else { Outcome::Alone };
            Route::following(spread, 100).learn(spread.in_use() - 1, outcome);
        }
        spread.in_use()
    }

    #[test]
    fn the_spread_turns_at_two_in_five_and_keeps_within_the_width() {
        let spread = Spread::new();
        assert_eq!([3, 5, 3].map(|crowded| settle(&spread, crowded)), [1, 100, 1]);
    }

    /// Visitors that set out before the spread shrank to one slot still vote on the old edge.
    #[test]
    fn late_votes_do_not_keep_the_spread_from_growing_again() {
        for late in 0..20 {
            let spread = Spread::new();
            spread.edge.store(1, Relaxed);
            let routes = [(); 20].map(|()| Route::following(&spread, 100));
            assert_eq!(settle(&spread, 0), 1);
            routes.into_iter().take(late).for_each(|mut route| route.learn(1, Outcome::Alone));
            assert_eq!(settle(&spread, 5), 100, "after {late} late votes");
        }
    }

    #[test]
    fn a_lone_visitor_halves_its_way_to_the_first_slot() {
        let spread = Spread::new();
        settle(&spread, 10);
        let mut route = Route::following(&spread, 100);
        for reach in [50, 25, 12, 6, 3, 1, 1] {
            route.learn(route.reach - 1, Outcome::Alone);
            assert_eq!(route.reach, reach);
        }
        route.learn(0, Outcome::Crowded);
        assert_eq!(route.reach, 100);
    }

    #[test]
    fn a_given_width_is_clamped_and_used_whole() {
        for (wanted, used) in [(0, 0b1), (1, 0b1), (3, 0b111), (usize::MAX, 0b11111)] {
            let mut route = Route::among(wanted, 5);
            let visit = |seen: u32, _| {
                let index = route.pick();
                route.learn(index, Outcome::Alone);
                seen | 1 << index
            };
            assert_eq!((0..1000).fold(0, visit), used);
        }
    }
}
