//! Shavit and Touitou's elimination tree, in its stack-like form.
//!
//! An operation descends a binary tree of balancers to one of several locked stacks. In the prisms
//! in front of each balancer it may meet another: opposites eliminate, and likes are diffracted,
//! one to each child. One that meets nobody flips the balancer's toggle.
//!
//! Every ordering is Relaxed: a value travels inside the word that announces it, and the leaves
//! have locks of their own.

use std::ops::ControlFlow::{self, Break, Continue};

use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::atomic::{AtomicBool, AtomicU32, AtomicU128, AtomicUsize};
use elimstack_sync::{CachePadded, hint};

use super::{McsStack, padded};
use crate::Rival;

/// The most spins in one prism.
const MAX_SPIN: u32 = 16;

/// A pool that is last-in, first-out only while operations do not overlap: **not linearizable**.
///
/// In the original, a pop that reaches an empty leaf waits there. Here it searches the other
/// leaves, so that a stack can be drained.
#[derive(Debug)]
pub struct EliminationTree {
    /// The children of node `n` are `2n + 1` and `2n + 2`. The leaves follow the balancers.
    balancers: Box<[Balancer]>,
    leaves: Box<[McsStack]>,
    visitors: Box<[CachePadded<Visitor>]>,
}

#[derive(Debug)]
struct Balancer {
    /// A wide prism and then a narrow one. Each entry names the last thread that came by.
    prisms: [Box<[CachePadded<AtomicUsize>]>; 2],
    toggle: CachePadded<AtomicBool>,
}

#[derive(Debug, Default)]
struct Visitor {
    /// A packed [`Location`].
    location: AtomicU128,
    /// How long to wait in a prism: doubled by a collision, halved by a miss. Private to its thread.
    spin: CachePadded<AtomicU32>,
}

/// The value of a push, or `None` for a pop.
type Token = Option<u64>;

/// What a thread announces, or what its partner has left for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Location {
    Away,
    Diffracted,
    /// Holds the partner's token.
    Eliminated(Token),
    /// Open to a collision at this balancer.
    At(usize, Token),
}

impl Location {
    fn token_at(self, node: usize) -> Option<Token> {
        match self {
            Self::At(at, token) if at == node => Some(token),
            _ => None,
        }
    }

    fn pack(self) -> u128 {
        let (tag, token) = match self {
            Self::Away => (0, None),
            Self::Diffracted => (1, None),
            Self::Eliminated(token) => (2, token),
            Self::At(node, token) => (3 + node as u128, token),
        };
        tag << 65 | token.map_or(0, |value| 1 << 64 | u128::from(value))
    }

    fn unpack(word: u128) -> Self {
        let token = (word >> 64 & 1 == 1).then_some(word as u64);
        match word >> 65 {
            0 => Self::Away,
            1 => Self::Diffracted,
            2 => Self::Eliminated(token),
            tag => Self::At(tag as usize - 3, token),
        }
    }
}

impl Visitor {
    fn location(&self) -> Location {
        Location::unpack(self.location.load(Relaxed))
    }

    fn replace(&self, old: Location, new: Location) -> bool {
        self.location.compare_exchange(old.pack(), new.pack(), Relaxed, Relaxed).is_ok()
    }
}

impl EliminationTree {
    /// Makes an empty pool for the thread indices below `threads`, with a leaf for every four
    /// threads or so, and at least two.
    pub fn new(threads: usize) -> Self {
        let leaves = (threads / 4).next_power_of_two().max(2);
        let balancer = |node: usize| {
            let traffic = threads >> (node + 1).ilog2();
            let prisms = [4, 16].map(|share| padded((traffic / share).max(1)));
            Balancer { prisms, toggle: CachePadded::default() }
        };
        Self {
            balancers: (0..leaves - 1).map(balancer).collect(),
            leaves: (0..leaves).map(|_| McsStack::new(threads)).collect(),
            visitors: padded(threads),
        }
    }

    /// Takes `token` down to a leaf, or breaks with the token of the opposite that it met.
    fn descend(&self, thread: usize, token: Token) -> ControlFlow<Token, &McsStack> {
        let mut node = 0;
        while node < self.balancers.len() {
            node = 2 * node + 1 + usize::from(self.balance(thread, node, token)?);
        }
        Continue(&self.leaves[node - self.balancers.len()])
    }

    /// Passes one balancer, and tells whether to go on to the right.
    fn balance(&self, thread: usize, node: usize, token: Token) -> ControlFlow<Token, bool> {
        let spin = &self.visitors[thread].spin;
        let spins = spin.load(Relaxed);
        let collision = self.collide(thread, node, token, spins);
        spin.store(
            if collision.is_some() { (2 * spins + 1).min(MAX_SPIN) } else { spins / 2 },
            Relaxed,
        );
        collision.unwrap_or_else(|| {
            // A pop follows the latest push: a push goes by the old bit, and a pop by the new.
            Continue(self.balancers[node].toggle.fetch_xor(true, Relaxed) ^ token.is_none())
        })
    }

    /// Looks for a partner in each prism of a balancer.
    fn collide(
        &self,
        thread: usize,
        node: usize,
        token: Token,
        spins: u32,
    ) -> Option<ControlFlow<Token, bool>> {
        let (me, open) = (&self.visitors[thread], Location::At(node, token));
        me.location.store(open.pack(), Relaxed);
        'prisms: for prism in &self.balancers[node].prisms {
            let other =
                prism[crate::dice::below(prism.len() as u32) as usize].swap(thread, Relaxed);
            let partner = &self.visitors[other];
            let seen = if other == thread { Location::Away } else { partner.location() };
            if let Some(theirs) = seen.token_at(node) {
                if !me.replace(open, Location::Away) {
                    break;
                }
                if theirs.is_some() == token.is_some() {
                    if partner.replace(seen, Location::Diffracted) {
                        return Some(Continue(false));
                    }
                } else if partner.replace(seen, Location::Eliminated(token)) {
                    return Some(Break(theirs));
                }
                me.location.store(open.pack(), Relaxed);
            }
            for _ in 0..spins {
                hint::spin_loop();
                if me.location() != open {
                    break 'prisms;
                }
            }
        }
        if me.replace(open, Location::Away) {
            return None;
        }
        Some(match me.location() {
            Location::Eliminated(theirs) => Break(theirs),
            _ => Continue(true),
        })
    }
}

impl Rival<u64> for EliminationTree {
    fn push(&self, thread: usize, value: u64) {
        if let Continue(leaf) = self.descend(thread, Some(value)) {
            leaf.push(thread, value);
        }
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        match self.descend(thread, None) {
            Break(value) => value,
            Continue(leaf) => [leaf].into_iter().chain(&self.leaves).find_map(|it| it.pop(thread)),
        }
    }
}
