//! Runs the shipped stacks on up to 64 virtual cores. `docs/paper.md` describes the model.
//!
//! `cargo xtask simulate` builds this package twice. The normal build measures the host, and the
//! build with `--cfg elimstack_sim` simulates.
//!
//! | Module | Job |
//! | --- | --- |
//! | `calibrate` | the micro-benchmarks, and the real figures that the model is checked against |
//! | `machine` | cores, caches and heap |
//! | `trial` | the paper's benchmark on one machine |
//! | [`cast`], [`plan`] | the stacks, and the cases that they run |
//! | [`question`] | the flags by which a user chooses cases, and their answer |
//! | [`results`], [`report`] | the saved form, and its tables and plots |

#[cfg(not(elimstack_sim))]
pub mod calibrate;
pub mod cast;
pub mod costs;
#[cfg(elimstack_sim)]
pub mod machine;
pub mod plan;
pub mod question;
pub mod report;
pub mod results;
#[cfg(elimstack_sim)]
pub mod trial;
