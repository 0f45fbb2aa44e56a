//! Runs the shipped code on up to 64 virtual cores. `docs/results/README.md` describes the model.
//!
//! `cargo xtask simulate` builds this package twice. The normal build measures the host, and the
//! build with `--cfg elimstack_sim` simulates. Cases, results, tables and plots are those of
//! [`elimstack_benches`].
//!
//! | Module | Job |
//! | --- | --- |
//! | `calibrate` | the micro-benchmarks, and the real figures that the model is checked against |
//! | `machine` | cores, caches and heap |
//! | `trial`, `cast` | the paper's benchmark on one machine, and the stacks that run it |
//! | `pool` | the object pool on one machine |
//! | [`plan`], [`question`] | the cases that are published, and those that a user asks for |
//! | [`saved`], [`report`] | what only a simulated run has, and its tables |

#[cfg(not(elimstack_sim))]
pub mod calibrate;
#[cfg(elimstack_sim)]
pub mod cast;
pub mod costs;
#[cfg(elimstack_sim)]
pub mod machine;
pub mod plan;
#[cfg(elimstack_sim)]
pub mod pool;
pub mod question;
pub mod report;
pub mod saved;
#[cfg(elimstack_sim)]
pub mod trial;
