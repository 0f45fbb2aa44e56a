//! The stacks that are measured: each strategy with each type of value.

use std::hint::black_box;

use elimstack::{Epoch, Hazard, Reclaim, Stack, Tagged};

use super::contract::{light_traffic, node_size};

/// The MiB of nodes in a full fill.
const FULL: usize = 160;
/// The MiB of nodes for most cases, to save time. Every limit is a share of the nodes, and a
/// stack's fixed costs do not shrink with them, so a smaller fill is no easier to pass.
const SMALLER: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    Hazard,
    Tagged,
    Epoch,
}

pub struct Case {
    /// The strategy and the bytes in a value, such as `hazard/56`.
    pub name: String,
    pub strategy: Strategy,
    pub value_size: usize,
    pub node_size: usize,
    /// The MiB of nodes that the test pushes.
    pub mebibytes: usize,
    /// The pops that `Epoch` may need before it has given so many nodes back.
    pub light_traffic: fn(usize) -> usize,
    pub new_stack: fn() -> Box<dyn Subject>,
}

pub fn all() -> Vec<Case> {
    let mut cases = under::<Hazard>(Strategy::Hazard, "hazard");
    cases.extend(under::<Tagged>(Strategy::Tagged, "tagged"));
    cases.extend(under::<Epoch>(Strategy::Epoch, "epoch"));
    cases
}

fn under<R: Reclaim>(strategy: Strategy, name: &str) -> Vec<Case> {
    macro_rules! cases {
        ($($size:literal)*) => {
            vec![$(case::<[u8; $size], R>(strategy, format!("{name}/{}", $size))),*]
        };
    }
    // With a word of 8 bytes, the nodes of 2040, 2720, 4072, 4088 and 4096 bytes of value are half
    // a page, two thirds of one, just under one, exactly one, and just over one.
    let mut cases = cases![0 8 24 56 120 256 1000 2040 2720 4072 4088 4096 20480];
    cases.push(case::<Aligned, R>(strategy, format!("{name}/64-aligned")));
    cases
}

fn case<T: Value, R: Reclaim>(strategy: Strategy, name: String) -> Case {
    let is_full = ["hazard/8", "hazard/24", "hazard/56", "hazard/256"].contains(&name.as_str());
    Case {
        name,
        strategy,
        value_size: size_of::<T>(),
        node_size: node_size::<T>(),
        mebibytes: if is_full { FULL } else { SMALLER },
        light_traffic: light_traffic::<T>,
        new_stack: || Box::new(Stack::<T, R>::empty()),
    }
}

/// A stack with its types erased, so that the measurement is compiled only once.
pub trait Subject {
    /// Pushes `count` values, one at a time.
    fn fill(&self, count: usize);

    /// Pops until the stack is empty, and returns the number of values.
    fn drain(&self) -> usize;
}

impl<T: Value, R: Reclaim> Subject for Stack<T, R> {
    fn fill(&self, count: usize) {
        for _ in 0..count {
            self.push(black_box(T::WRITTEN));
        }
    }

    fn drain(&self) -> usize {
        let mut count = 0;
        while black_box(self.pop()).is_some() {
            count += 1;
        }
        count
    }
}

trait Value: Send + 'static {
    /// A value with every byte set. A page becomes resident only when something is written to it.
    const WRITTEN: Self;
}

impl<const N: usize> Value for [u8; N] {
    const WRITTEN: Self = [0xA5; N];
}

#[repr(align(64))]
struct Aligned(#[allow(dead_code, reason = "it is only there to be written")] [u8; 64]);

impl Value for Aligned {
    const WRITTEN: Self = Self(Value::WRITTEN);
}
