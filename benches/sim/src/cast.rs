//! The stacks that are simulated, and their policies.

use std::fmt;
use std::time::Duration;

use elimstack::backoff::{Adaptive, Backoff, Constant, Exponential, Outcome, Pause, Round};
use serde::{Deserialize, Serialize};

/// A stack in one configuration. Ours use the default reclamation strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Subject {
    /// `Stack` with the slot array.
    Stack(Policy),
    /// `Stack` with `CollisionArray`.
    Collision(Policy),
    /// `TreiberStack`.
    Treiber(Policy),
    /// `BoundedStack`, with its default policy.
    Bounded,
    /// A stack under a spin lock.
    SpinLock(Policy),
    /// A stack under an MCS lock.
    Mcs,
    /// The elimination tree.
    EliminationTree,
    /// The flat-combining stack.
    FlatCombining,
}

impl Subject {
    /// `Stack::new()`.
    pub const DEFAULT: Self = Self::Stack(Policy::Adaptive);
    /// The paper's own protocol, with the default policy.
    pub const COLLISION: Self = Self::Collision(Policy::Adaptive);
    /// Treiber's stack with the default policy.
    pub const TREIBER: Self = Self::Treiber(Policy::Adaptive);
    /// Treiber's stack with no backoff.
    pub const BARE_TREIBER: Self = Self::Treiber(Policy::Constant(0));
    /// The stacks that only the benchmarks have.
    pub const BASELINES: [Self; 3] = [Self::FlatCombining, Self::Mcs, Self::EliminationTree];
}

/// A row of a table: one stack, or the best of a family at each core count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Row {
    /// Stack::new()
    Default,
    /// The same with the paper's CollisionArray
    Collision,
    /// BoundedStack, whose policy uses no thread-locals
    Bounded,
    /// TreiberStack with the default policy
    Treiber,
    /// TreiberStack with Exponential::default(), the paper's rival
    TreiberExponential,
    /// TreiberStack with NoBackoff
    TreiberNoBackoff,
    /// A spin lock around an array, with the best of several backoffs
    SpinLock,
    /// An MCS lock around an array
    Mcs,
    /// The elimination tree, which is not linearizable
    EliminationTree,
    /// Flat combining
    FlatCombining,
    /// Stack with the best of several fixed waits and widths
    BestFixed,
}

impl Row {
    /// The stacks among which the best is sought: the fastest that is fair, or else the fastest.
    pub fn subjects(self) -> Vec<Subject> {
        let one = match self {
            Self::Default => Subject::DEFAULT,
            Self::Collision => Subject::COLLISION,
            Self::Bounded => Subject::Bounded,
            Self::Treiber => Subject::TREIBER,
            Self::TreiberExponential => Subject::Treiber(Policy::EXPONENTIAL),
            Self::TreiberNoBackoff => Subject::BARE_TREIBER,
            Self::Mcs => Subject::Mcs,
            Self::EliminationTree => Subject::EliminationTree,
            Self::FlatCombining => Subject::FlatCombining,
            Self::SpinLock => {
                let waits = [250, 1_000, 4_000, 12_000, 40_000];
                return waits.map(|wait| Subject::SpinLock(Policy::Exponential(wait, wait))).into();
            }
            Self::BestFixed => {
                let settings = [(8_000, false), (64_000, false), (2_000, true), (8_000, true)];
                let fixed = |(wait, array_first)| Policy::Fixed { wait, width: 100, array_first };
                return settings.map(fixed).map(Subject::Stack).into();
            }
        };
        vec![one]
    }
}

/// The name in tables, as Markdown.
impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SpinLock => write!(f, "spin lock, tuned"),
            Self::BestFixed => write!(f, "`Stack`, best fixed"),
            _ => self.subjects()[0].fmt(f),
        }
    }
}

/// A backoff policy. Waits are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Policy {
    /// The default.
    Adaptive,
    /// The same wait after every loss, anywhere in the array.
    Constant(u64),
    /// A limit that doubles from the first of these to the second.
    Exponential(u64, u64),
    /// A constant wait in a part of the array.
    Fixed {
        /// The wait.
        wait: u64,
        /// The part of the array, in percent.
        width: usize,
        /// Whether every operation visits the array before it tries the top.
        array_first: bool,
    },
}

impl Policy {
    /// `Exponential::default()`.
    pub const EXPONENTIAL: Self = Self::Exponential(1_000, 32_000);
}

/// Carries out any [`Policy`], so that each stack is compiled once. Choosing takes no virtual time.
#[derive(Debug)]
pub struct Chosen(Policy, Adaptive);

impl From<Policy> for Chosen {
    fn from(policy: Policy) -> Self {
        Self(policy, Adaptive::new())
    }
}

impl Backoff for Chosen {
    fn pause(&self, round: Round) -> Pause {
        let ns = Duration::from_nanos;
        match self.0 {
            Policy::Adaptive => self.1.pause(round),
            Policy::Constant(wait) => Constant::new(ns(wait)).pause(round),
            Policy::Exponential(first, last) => Exponential::new(ns(first), ns(last)).pause(round),
            Policy::Fixed { wait, width, .. } => {
                Pause::new(ns(wait)).with_width((round.slots * width).div_ceil(100))
            }
        }
    }

    fn observe(&self, outcome: Outcome) {
        if self.0 == Policy::Adaptive {
            self.1.observe(outcome);
        }
    }

    fn collides_first(&self) -> bool {
        match self.0 {
            Policy::Adaptive => self.1.collides_first(),
            Policy::Fixed { array_first, .. } => array_first,
            Policy::Constant(_) | Policy::Exponential(..) => false,
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ns = Duration::from_nanos;
        match *self {
            Self::Adaptive => write!(f, "adaptive"),
            Self::Constant(0) => write!(f, "no backoff"),
            Self::Constant(wait) => write!(f, "{:?}", ns(wait)),
            Self::Exponential(first, last) => write!(f, "{:?} to {:?}", ns(first), ns(last)),
            Self::Fixed { wait, width, array_first } => {
                let order = if array_first { ", array first" } else { "" };
                write!(f, "{:?}, {width}% wide{order}", ns(wait))
            }
        }
    }
}

/// The name in tables, as Markdown.
impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::DEFAULT => write!(f, "`Stack`"),
            Self::COLLISION => write!(f, "`Stack`, `CollisionArray`"),
            Self::Treiber(Policy::EXPONENTIAL) => write!(f, "Treiber, exponential"),
            Self::Stack(policy) => write!(f, "`Stack`, {policy}"),
            Self::Collision(policy) => write!(f, "`Stack`, `CollisionArray`, {policy}"),
            Self::Treiber(policy) => write!(f, "Treiber, {policy}"),
            Self::Bounded => write!(f, "`BoundedStack`"),
            Self::SpinLock(policy) => write!(f, "spin lock, {policy}"),
            Self::Mcs => write!(f, "MCS lock"),
            Self::EliminationTree => write!(f, "elimination tree (not linearizable)"),
            Self::FlatCombining => write!(f, "flat combining"),
        }
    }
}
