//! Measurement on real threads.
//!
//! A [`plan`] lists cases. The [`runner`] takes each through the [`harness`] once a round, and
//! gathers [`results`], from which [`report`] makes tables and plots.

pub mod cli;
pub mod contender;
pub mod harness;
pub mod machine;
pub mod peers;
pub mod plan;
pub mod report;
pub mod results;
mod roster;
pub mod runner;
pub mod targets;
pub mod workload;
