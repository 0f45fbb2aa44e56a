//! Measures one case in this process, and holds the figures against the limits.

use std::ffi::c_ulong;
use std::fs::File;
use std::io::{self, Read};

use super::allocator::Allocator;
use super::cases::{Case, Strategy};

pub const MIB: usize = 1 << 20;

/// The most that a fill may make resident, as a multiple of its nodes.
const MOST_WHEN_FULL: f64 = 1.15;
/// The most that a later fill may make resident, as a multiple of what the first did.
const MOST_WHEN_REFILLED: f64 = 1.03;
/// The most that may stay resident once the stack is empty, as a multiple of the nodes it had.
const MOST_WHEN_EMPTIED: f64 = 0.1;

/// Sizes in bytes. The resident ones count from just before the stack was made.
pub struct Figures {
    values: usize,
    nodes: usize,
    /// What was resident at the end of each fill.
    fills: [usize; 3],
    /// What stayed resident after the first fill or after the third, whichever is more.
    pub kept: usize,
}

impl Figures {
    pub fn measure(case: &Case, mebibytes: usize, allocator: Allocator) -> Self {
        disable_huge_pages();
        let count = mebibytes * MIB / case.node_size;
        allocator.give_back();
        let start = resident();
        let growth = || resident().saturating_sub(start);
        let stack = (case.new_stack)();

        let fill_and_empty = || {
            stack.fill(count);
            let full = growth();
            assert_eq!(stack.drain(), count);
            full
        };
        let give_back = || {
            allocator.give_back();
            if case.strategy == Strategy::Epoch {
                // `Epoch` frees the nodes that it has held back only in the course of later pops.
                for _ in 0..(case.light_traffic)(growth() / case.node_size) {
                    stack.fill(1);
                    assert_eq!(stack.drain(), 1);
                }
                allocator.give_back();
            }
            growth()
        };

        // The second fill starts from a trimmed heap. The third starts from the heap as the stack
        // left it, as it would in a program that never trims.
        let (first, kept_at_first) = (fill_and_empty(), give_back());
        let fills = [first, fill_and_empty(), fill_and_empty()];
        let kept = kept_at_first.max(give_back());
        Self { values: count * case.value_size, nodes: count * case.node_size, fills, kept }
    }

    /// What each fill made resident, as a multiple of its nodes.
    pub fn ratios(&self) -> [f64; 3] {
        self.fills.map(|fill| fill as f64 / self.nodes as f64)
    }

    /// Describes each limit that these figures break.
    pub fn breaches(&self, strategy: Strategy) -> Vec<&'static str> {
        let ratios @ [first, second, third] = self.ratios();
        let kept = self.kept as f64 / self.nodes as f64;
        [
            // The values must be somewhere. If they do not show, the other figures mean nothing.
            (self.fills[0] < self.values / 10 * 9, "the values are not resident"),
            (ratios.iter().any(|&ratio| ratio > MOST_WHEN_FULL), "a fill takes too much"),
            (second.max(third) > first * MOST_WHEN_REFILLED, "a later fill takes more"),
            // `Tagged` keeps its nodes until the stack is dropped.
            (strategy != Strategy::Tagged && kept > MOST_WHEN_EMPTIED, "too much stays"),
        ]
        .into_iter()
        .filter_map(|(is_broken, breach)| is_broken.then_some(breach))
        .collect()
    }
}

/// With transparent huge pages, one written byte can make 2 MiB resident, and the figures would
/// depend on how the machine is set up.
fn disable_huge_pages() {
    let (on, unused): (c_ulong, c_ulong) = (1, 0);
    // SAFETY: this option takes no pointer, and changes only how the kernel backs our memory.
    let result = unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, on, unused, unused, unused) };
    assert_eq!(result, 0, "cannot turn huge pages off: {}", io::Error::last_os_error());
}

/// The bytes of anonymous memory that are resident, which leaves out the program's code.
///
/// The kernel counts the pages for this file, where `/proc/self/status` may give an estimate. The
/// buffer is on the call stack, so that reading it does not disturb the heap.
fn resident() -> usize {
    let mut file = File::open("/proc/self/smaps_rollup").expect("Linux has this file since 4.14");
    let (mut buffer, mut len) = ([0; 4096], 0);
    while let read @ 1.. = file.read(&mut buffer[len..]).unwrap() {
        len += read;
    }
    let text = std::str::from_utf8(&buffer[..len]).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix("Anonymous:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() * 1024
}
