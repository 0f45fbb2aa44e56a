//! The benchmark suite of the elimstack crates. `docs/benchmarks.md` describes its method.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`Rival`] | the one trait through which every stack is driven |
//! | [`baselines`] | the stacks that the paper compares with |
//! | [`experiments`] | the paper's experiments, shared with the simulator |
//! | `host` | measurement on real threads, behind the feature of that name |
//! | [`publish`] | tables, plots and the generated parts of documents |

pub mod baselines;
pub mod dice;
pub mod experiments;
#[cfg(feature = "host")]
pub mod host;
mod probe;
pub mod publish;
mod rival;
mod tally;

pub use probe::{Contention, Probe};
pub use rival::Rival;
pub use tally::{Payload, Tally};

/// Compiles and runs the code in the workspace's documents.
#[cfg(doctest)]
#[doc = concat!(include_str!("../../README.md"), include_str!("../../docs/tuning.md"))]
struct Documents;
