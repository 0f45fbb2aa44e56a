//! The program behind `cargo xtask bench` and `cargo xtask paper`.

use clap::Parser;
use elimstack_benches::host::cli::Command;
use elimstack_benches::host::harness::CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> anyhow::Result<()> {
    Command::parse().run()
}
