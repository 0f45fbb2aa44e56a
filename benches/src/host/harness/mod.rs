//! Takes one measurement: the worker loop, its threads and clock, and the instruments.

mod crew;
mod latency;
mod memory;
mod stall;
mod swap;
mod trial;
mod worker;

pub use memory::{CountingAllocator, MemoryMeter};
pub use swap::swap;
pub use trial::{Length, Trial};
pub use worker::{Subject, subject};
