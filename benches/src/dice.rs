//! Random numbers for the simulated loop and the baselines. Unlike the libraries' own, they keep
//! their state in a thread-local, and so cost no reading of the clock.

use std::cell::Cell;

use elimstack_sync::random::Dice;

elimstack_sync::thread_local! {
    static DICE: Cell<Option<Dice>> = Cell::new(None);
}

/// Returns a number in `0..bound`, or 0 if `bound` is 0.
#[inline]
pub fn below(bound: u32) -> u32 {
    DICE.with(|cell| {
        let mut dice = cell.take().unwrap_or_default();
        let number = dice.below(bound);
        cell.set(Some(dice));
        number
    })
}
