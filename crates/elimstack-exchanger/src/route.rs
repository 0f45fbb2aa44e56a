//! Which places a visitor tries: a given number of them, or as many as the crowd needs.
//!
//! Places are always taken from the front, so a wider choice contains every narrower one.
//!
//! Visitors meet soonest when about two in five find somebody in the way, which is when there is a
//! place for every two of them. Those that come to the last place in use vote on whether it is so.
//! The larger the crowd, the smaller the share of it that votes, so the ballot is never contended.

// Only an arena follows the crowd.
#![cfg_attr(not(feature = "alloc"), allow(dead_code))]

use elimstack_backoff::Outcome;
use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::random::Dice;
use elimstack_sync::{Line, MODEL};

/// The vote of a visitor that found others in the way.
const WIDER: isize = 3;
/// The vote of any other.
const NARROWER: isize = -2;
/// The lead that moves the edge. It is large because every visitor then has to fetch the new one.
const LEAD: isize = if MODEL { WIDER } else { 16 };

/// How many places are in use. It is only a hint, so every access is Relaxed and updates may
/// overwrite each other. It starts as zeroes.
pub(crate) struct Spread {
    /// The index of the last place in use.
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

    /// Counts a vote on `edge`, in an arena of `width`. A decision moves it by an eighth.
    fn vote(&self, edge: usize, width: usize, vote: isize) {
        let lead = self.ballot.load(Relaxed) as isize + vote;
        if lead.abs() >= LEAD {
            let step = lead.signum() * (edge as isize / 8 + 1);
            self.edge.store(edge.saturating_add_signed(step).min(width - 1), Relaxed);
            self.ballot.store(0, Relaxed);
        } else if edge > 0 || lead >= 0 || vote == WIDER {
            // Nothing is narrower than one place, so a small crowd seldom has to write. Late votes
            // on an old edge can still leave the ballot below zero, and it has to climb from there.
            self.ballot.store(lead as usize, Relaxed);
        }
    }
}

/// One visitor's choices.
pub(crate) struct Route<'a> {
    /// The places that the visitor may use.
    span: usize,
    /// The next place is one of this many.
    reach: usize,
    /// The spread that the visitor follows, and the most that it can grow to.
    crowd: Option<(&'a Spread, usize)>,
    /// A visitor votes at its first probe, and again whenever this count wraps.
    probes: u8,
    dice: Dice,
}

impl<'a> Route<'a> {
    /// Keeps to the first `wanted` places out of `width`, which is not 0.
    #[inline]
    pub(crate) fn among(wanted: usize, width: usize) -> Self {
        let span = wanted.clamp(1, width);
        Self { span, reach: span, crowd: None, probes: 0, dice: Dice::default() }
    }

    /// Goes where the others are, and ends up in place 0 if there are none.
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
        // A model's dice always show 0, which takes it to the edge.
        self.reach - 1 - self.dice.below(self.reach as u32) as usize
    }

    /// Learns how the probe at `index` ended.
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

    /// Visitors that set out before the spread shrank to one place still vote on the old edge.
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
    fn a_lone_visitor_halves_its_way_to_the_first_place() {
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
