//! Builds the simulated stacks. Ours use the default reclamation strategy.

use std::time::Duration;

use elimstack::backoff::{Adaptive, Backoff, Exponential, NoBackoff, Pause, Round};
use elimstack::{BoundedStack, DefaultReclaim, Stack, TreiberStack};
use elimstack_benches::baselines::{EliminationTree, FlatCombining, HandOver, McsStack, SpinStack};
use elimstack_benches::{Contender, Probe, Rival};

/// The backoffs among which the spin lock is tuned. A long first wait lets the holder keep the line,
/// and short ones after it keep a waiter from starving.
const SPINS: [Spin; 8] = [
    Spin { first: 250, later: 250 },
    Spin { first: 1_000, later: 1_000 },
    Spin { first: 4_000, later: 4_000 },
    Spin { first: 16_000, later: 2_000 },
    Spin { first: 40_000, later: 4_000 },
    Spin { first: 64_000, later: 2_000 },
    Spin { first: 80_000, later: 1_000 },
    Spin { first: 40_000, later: 40_000 },
];

/// The policies among which the best fixed one is sought.
const FIXED: [Fixed; 4] = [
    Fixed { wait: 8_000, array_first: false },
    Fixed { wait: 64_000, array_first: false },
    Fixed { wait: 2_000, array_first: true },
    Fixed { wait: 8_000, array_first: true },
];

/// The longest waits after an operation's first loss and after its later ones, in nanoseconds.
#[derive(Clone, Copy, Debug)]
struct Spin {
    first: u64,
    later: u64,
}

impl Backoff for Spin {
    fn pause(&self, round: Round) -> Pause {
        let limit = Duration::from_nanos(if round.losses == 1 { self.first } else { self.later });
        Exponential::new(limit, limit).pause(round)
    }
}

/// A constant wait, anywhere in the array.
#[derive(Clone, Copy, Debug)]
pub struct Fixed {
    /// The wait, in nanoseconds.
    pub wait: u64,
    /// Whether every operation visits the array before it tries the top.
    pub array_first: bool,
}

impl Backoff for Fixed {
    fn pause(&self, round: Round) -> Pause {
        Pause::new(Duration::from_nanos(self.wait)).with_width(round.slots)
    }

    fn collides_first(&self) -> bool {
        self.array_first
    }
}

/// `CachePadded` cannot hold a trait object.
#[derive(Debug)]
#[repr(align(64))]
pub struct Aligned<S: ?Sized>(pub(crate) S);

impl Rival<u64> for Box<Aligned<dyn Rival<u64>>> {
    fn push(&self, thread: usize, value: u64) {
        self.0.push(thread, value);
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        self.0.pop(thread)
    }
}

/// Boxes a stack at the start of a cache line, wherever the host's allocator puts the box.
pub fn aligned(stack: impl Rival<u64> + 'static) -> Box<Aligned<dyn Rival<u64>>> {
    Box::new(Aligned(stack))
}

/// How many settings `contender` is tried in.
pub(crate) fn settings(contender: Contender) -> usize {
    match contender {
        Contender::TunedSpinLock => SPINS.len(),
        Contender::BestFixed => FIXED.len(),
        _ => 1,
    }
}

/// Builds `contender` in one of its [`settings`], with room for `capacity` values.
pub(crate) fn build(
    contender: Contender,
    setting: usize,
    cores: usize,
    capacity: usize,
) -> Box<Aligned<dyn Rival<u64>>> {
    fn treiber(policy: impl Backoff + Sync + 'static) -> Box<Aligned<dyn Rival<u64>>> {
        aligned(TreiberStack::<_, DefaultReclaim, _>::with_backoff(Probe(policy)))
    }
    let adaptive = || Stack::builder().backoff(Probe(Adaptive::new()));
    match contender {
        Contender::Stack => aligned(adaptive().build()),
        Contender::Collision => aligned(adaptive().collision_array().build()),
        Contender::BestFixed => aligned(Stack::builder().backoff(Probe(FIXED[setting])).build()),
        Contender::Fixed(wait) => {
            aligned(Stack::builder().backoff(Probe(Fixed { wait, array_first: false })).build())
        }
        Contender::Bounded => aligned(BoundedStack::with_capacity(capacity)),
        Contender::Treiber => treiber(Adaptive::new()),
        Contender::TreiberExponential => treiber(Exponential::default()),
        Contender::TreiberNoBackoff => treiber(NoBackoff),
        Contender::TunedSpinLock => aligned(SpinStack::new(SPINS[setting])),
        Contender::Mcs => aligned(McsStack::new(cores)),
        Contender::EliminationTree => aligned(EliminationTree::new(cores)),
        Contender::FlatCombining => aligned(FlatCombining::new(cores)),
        Contender::HandOver => aligned(HandOver::new()),
        _ => panic!("`{contender}` does not go through the shim"),
    }
}
