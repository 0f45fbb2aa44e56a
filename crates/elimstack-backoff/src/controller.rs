//! The adaptive policy's state machine.

use core::time::Duration;

use crate::{Outcome, Pause, Round};

/// The shortest wait other than none. Anything shorter is spent reading the clock.
const FIRST_WAIT: Duration = Duration::from_nanos(250);
/// The wait doubles from `FIRST_WAIT` up to this level, which is 32 µs.
const TOP_LEVEL: u8 = 8;
/// A lost retry outweighs this many won ones, and one more for each level. So waiting starts when
/// over one retry in 4 is lost, and the longest wait holds at one in 12: at the same load, a retry
/// after a long wait loses less often than one straight away.
const LOSS_WEIGHT: i8 = 3;
/// How far the evidence has to lean before the wait changes.
const WAIT_PATIENCE: i8 = 32;
/// How far the evidence has to lean before the width changes.
const WIDTH_PATIENCE: i8 = 4;

/// One thread's wait and width, each doubled or halved when its counter overflows.
///
/// It is a pure state machine: no clock, no randomness and no shared memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Controller {
    /// 0 for no wait, and then one more for each doubling.
    wait: Dial,
    /// The base-2 logarithm of the width.
    width: Dial,
}

impl Controller {
    /// Starts with no wait and a width of 1.
    pub(crate) const fn new() -> Self {
        Self { wait: Dial::new(), width: Dial::new() }
    }

    /// The wait, as a number that another controller can follow.
    pub(crate) fn level(&self) -> u8 {
        self.wait.level
    }

    /// Takes over another controller's wait. What was counted at the old one no longer applies.
    pub(crate) fn follow(&mut self, level: u8) {
        if level != self.wait.level {
            self.wait = Dial { level, counter: 0 };
        }
    }

    /// Counts the loss that `round` reports, and plans the next pause.
    pub(crate) fn pause(&mut self, round: Round) -> Pause {
        if round.losses > 1 {
            self.wait.lean(LOSS_WEIGHT + self.wait.level as i8, WAIT_PATIENCE);
        }
        self.wait.cap(TOP_LEVEL);
        if round.slots > 0 {
            self.width.cap((usize::BITS - (round.slots - 1).leading_zeros()) as u8);
        }
        let wait = self.wait.level.checked_sub(1).map_or(Duration::ZERO, |n| FIRST_WAIT * (1 << n));
        Pause::new(wait)
            .with_width(1_usize.checked_shl(self.width.level.into()).unwrap_or(usize::MAX))
    }

    /// Counts how a pause, or the attempt after it, ended.
    pub(crate) fn observe(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Won => self.wait.lean(-1, WAIT_PATIENCE),
            Outcome::Crowded => self.width.lean(1, WIDTH_PATIENCE),
            Outcome::Alone => self.width.lean(-1, WIDTH_PATIENCE),
            Outcome::Eliminated => {}
        }
    }
}

/// A level, and the counter that moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Dial {
    level: u8,
    counter: i8,
}

impl Dial {
    const fn new() -> Self {
        Self { level: 0, counter: 0 }
    }

    /// Adds `weight` to the counter. At `patience` either way, the level follows and it restarts.
    fn lean(&mut self, weight: i8, patience: i8) {
        self.counter += weight;
        if self.counter.abs() >= patience {
            self.level = self.level.saturating_add_signed(self.counter.signum());
            self.counter = 0;
        }
    }

    fn cap(&mut self, level: u8) {
        self.level = self.level.min(level);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs operations of which one in `period` loses its retry too, and returns the next pause.
    fn after(controller: &mut Controller, operations: u32, period: u32) -> Pause {
        for operation in 1..=operations {
            controller.pause(Round::new(1, 8));
            if operation % period == 0 {
                controller.pause(Round::new(2, 8));
            }
            controller.observe(Outcome::Won);
        }
        controller.pause(Round::new(1, 8))
    }

    fn width_after(controller: &mut Controller, outcome: Outcome, slots: usize) -> usize {
        (0..WIDTH_PATIENCE).for_each(|_| controller.observe(outcome));
        controller.pause(Round::new(1, slots)).width
    }

    #[test]
    fn the_wait_rises_to_its_limit_while_retries_lose_and_falls_to_nothing_after() {
        let mut controller = Controller::new();
        assert_eq!(after(&mut controller, 1000, 2).wait, Duration::from_micros(32));
        assert_eq!(after(&mut controller, 1000, 30).wait, Duration::ZERO);
    }

    #[test]
    fn the_wait_moves_by_doubling() {
        let mut controller = Controller::new();
        let mut last = Duration::ZERO;
        for losses in 2..100 {
            let wait = controller.pause(Round::new(losses, 0)).wait;
            assert!([last, FIRST_WAIT.max(last * 2)].contains(&wait), "{last:?} to {wait:?}");
            last = wait;
        }
        assert_eq!(last, Duration::from_micros(32));
    }

    #[test]
    fn a_follower_waits_as_long_as_its_leader() {
        let (mut leader, mut follower) = (Controller::new(), Controller::new());
        let wait = after(&mut leader, 20, 1).wait;
        follower.follow(leader.level());
        assert!(!wait.is_zero());
        assert_eq!(follower.pause(Round::new(1, 8)).wait, wait);
    }

    #[test]
    fn the_width_doubles_in_a_crowd_up_to_the_array_and_halves_alone() {
        let mut controller = Controller::new();
        let widths = [(); 4].map(|()| width_after(&mut controller, Outcome::Crowded, 6));
        assert_eq!(widths, [2, 4, 8, 8]);
        let widths = [(); 4].map(|()| width_after(&mut controller, Outcome::Alone, 6));
        assert_eq!(widths, [4, 2, 1, 1]);
    }

    #[test]
    fn nothing_overflows() {
        for slots in [0, usize::MAX] {
            let mut controller = Controller::new();
            let widths = (0..1000).map(|_| width_after(&mut controller, Outcome::Crowded, slots));
            assert_eq!(widths.max(), Some(usize::MAX));
            assert!(
                controller.pause(Round::new(u32::MAX, slots)).wait <= Duration::from_micros(32)
            );
        }
    }
}
