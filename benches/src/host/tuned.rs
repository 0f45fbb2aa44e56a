//! `Stack` under a policy that a user might tune it with.

use std::time::Duration;

use elimstack::backoff::{Backoff, Constant, Exponential, Pause, Round};
use elimstack::{DefaultReclaim, Stack};

use crate::Contender;

/// One type for all such policies, so that each loop is compiled once for them. Only a thread that
/// has lost a race looks at the variant.
#[derive(Clone, Copy, Debug)]
pub enum Tuned {
    Constant(Constant),
    Exponential(Exponential),
}

impl Tuned {
    /// The policy of `contender`, if it is a tuned `Stack`.
    pub fn of(contender: Contender) -> Option<Self> {
        match contender {
            Contender::Fixed(wait) => {
                Some(Self::Constant(Constant::new(Duration::from_nanos(wait))))
            }
            Contender::Exponential => Some(Self::Exponential(Exponential::default())),
            _ => None,
        }
    }

    pub fn stack<T>(self) -> Stack<T, DefaultReclaim, Self> {
        Stack::builder().backoff(self).build()
    }
}

impl Backoff for Tuned {
    fn pause(&self, round: Round) -> Pause {
        match self {
            Self::Constant(policy) => policy.pause(round),
            Self::Exponential(policy) => policy.pause(round),
        }
    }
}
