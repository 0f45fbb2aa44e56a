//! The benchmark suite of the elimstack crates. `docs/benchmarks.md` describes its method.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`Rival`] | the one trait through which every stack is driven |
//! | [`baselines`] | the stacks that the paper compares with |
//! | [`experiments`] | the paper's experiments, shared with the simulator |
//! | [`publish`] | tables, plots and the generated parts of documents |

pub mod baselines;
pub mod experiments;
pub mod publish;
mod rival;

pub use rival::Rival;
