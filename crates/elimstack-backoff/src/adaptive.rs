use crate::{Backoff, Exponential, Pause, Round};

/// The default policy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Adaptive;

impl Adaptive {
    /// The default limits.
    pub const fn new() -> Self {
        Self
    }
}

impl Backoff for Adaptive {
    fn pause(&self, round: Round) -> Pause {
        Exponential::default().pause(round)
    }
}
