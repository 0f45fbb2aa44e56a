//! Builds each stack, compiled into its own copy of the worker loop.

use std::sync::Mutex;

use crossbeam_queue::{ArrayQueue, SegQueue};
use elimstack::backoff::{Adaptive, Backoff, Exponential, NoBackoff};
use elimstack::{BoundedStack, DefaultReclaim, Epoch, Hazard, Stack, Tagged, TreiberStack};

use super::harness::{Subject, Trial, patterned, subject};
use super::peers::{Floor, Locked, SpinLock, TextbookEpoch};
use super::tuned::Tuned;
use crate::baselines::{EliminationTree, FlatCombining, HandOver, McsStack};
use crate::workload::{BATCH, PAIRED_BATCH, Pattern};
use crate::{Case, Contender, Pass, Payload, Probe, Workload};

/// Builds the stack of `case`, if it has one for that workload and pass.
pub fn build(case: Case, trial: &Trial) -> Option<Box<dyn Subject>> {
    let Case { contender, workload, pass, .. } = case;
    let contender = contender.beside_idle().unwrap_or(contender);
    if let Some(pattern) = workload.pattern() {
        return in_a_pattern(contender, pattern, trial);
    }
    match workload {
        _ if pass == Pass::Contention => probed(contender),
        Workload::Bytes24 => main::<[u64; 3], 1>(contender, trial),
        Workload::Bytes64 => main::<[u64; 8], 1>(contender, trial),
        Workload::BatchPairs => main::<u64, PAIRED_BATCH>(contender, trial),
        Workload::Wide => general::<[u64; 32], 1>(contender, trial),
        Workload::Batch => general::<u64, BATCH>(contender, trial),
        _ => general::<u64, 1>(contender, trial).or_else(|| special(contender, trial.threads)),
    }
}

/// The stacks that run every workload.
fn main<T: Payload, const N: usize>(
    contender: Contender,
    trial: &Trial,
) -> Option<Box<dyn Subject>> {
    Some(match contender {
        Contender::Stack => subject::<T, N>(Stack::new()),
        Contender::StdMutex => subject::<T, N>(Locked::<Mutex<Vec<T>>>::default()),
        Contender::ParkingLot => subject::<T, N>(Locked::<parking_lot::Mutex<Vec<T>>>::default()),
        Contender::ArrayQueue => subject::<T, N>(ArrayQueue::new(trial.most_values())),
        Contender::SegQueue => subject::<T, N>(SegQueue::new()),
        Contender::Lockfree => subject::<T, N>(lockfree::stack::Stack::new()),
        _ => subject::<T, N>(Tuned::of(contender)?.stack()),
    })
}

/// The same stacks, in the loop of a pattern.
fn in_a_pattern(contender: Contender, pattern: Pattern, trial: &Trial) -> Option<Box<dyn Subject>> {
    Some(match contender {
        Contender::Stack => patterned(pattern, Stack::new),
        Contender::StdMutex => patterned(pattern, Locked::<Mutex<Vec<_>>>::default),
        Contender::ParkingLot => patterned(pattern, Locked::<parking_lot::Mutex<Vec<_>>>::default),
        Contender::ArrayQueue => patterned(pattern, || ArrayQueue::new(trial.most_values())),
        Contender::SegQueue => patterned(pattern, SegQueue::new),
        Contender::Lockfree => patterned(pattern, lockfree::stack::Stack::new),
        _ => {
            let policy = Tuned::of(contender)?;
            patterned(pattern, || policy.stack())
        }
    })
}

/// The stacks that run most.
fn general<T: Payload, const N: usize>(
    contender: Contender,
    trial: &Trial,
) -> Option<Box<dyn Subject>> {
    Some(match contender {
        Contender::Hazard => subject::<T, N>(Stack::<T, Hazard>::default()),
        Contender::Tagged => subject::<T, N>(Stack::<T, Tagged>::default()),
        Contender::Epoch => subject::<T, N>(Stack::<T, Epoch>::default()),
        Contender::Collision => subject::<T, N>(Stack::builder().collision_array().build()),
        Contender::Bounded => subject::<T, N>(BoundedStack::with_capacity(trial.most_values())),
        Contender::Treiber => subject::<T, N>(TreiberStack::new()),
        Contender::TreiberNoBackoff => subject::<T, N>(treiber(NoBackoff)),
        Contender::SpinLock => subject::<T, N>(Locked::<SpinLock<Vec<T>>>::default()),
        Contender::Sdd => subject::<T, N>(sdd::Stack::default()),
        Contender::TextbookEpoch => subject::<T, N>(TextbookEpoch::default()),
        Contender::Floor => subject::<T, N>(Floor::default()),
        _ => return main::<T, N>(contender, trial),
    })
}

/// The stacks that are compiled only for single `u64` values, which keeps the build short.
fn special(contender: Contender, threads: usize) -> Option<Box<dyn Subject>> {
    Some(match contender {
        Contender::TreiberExponential => subject::<u64, 1>(treiber(Exponential::default())),
        Contender::Mcs => subject::<u64, 1>(McsStack::new(threads)),
        Contender::EliminationTree => subject::<u64, 1>(EliminationTree::new(threads)),
        Contender::FlatCombining => subject::<u64, 1>(FlatCombining::new(threads)),
        Contender::HandOver => subject::<u64, 1>(HandOver::new()),
        _ => return None,
    })
}

/// The stacks whose policy can be wrapped in a [`Probe`].
fn probed(contender: Contender) -> Option<Box<dyn Subject>> {
    let adaptive = Probe(Adaptive::new());
    Some(match contender {
        Contender::Stack => subject::<u64, 1>(Stack::builder().backoff(adaptive).build()),
        Contender::Collision => {
            subject::<u64, 1>(Stack::builder().backoff(adaptive).collision_array().build())
        }
        Contender::Treiber => subject::<u64, 1>(treiber(adaptive)),
        Contender::TreiberExponential => subject::<u64, 1>(treiber(Probe(Exponential::default()))),
        _ => return None,
    })
}

fn treiber<T, B: Backoff>(policy: B) -> TreiberStack<T, DefaultReclaim, B> {
    TreiberStack::with_backoff(policy)
}
