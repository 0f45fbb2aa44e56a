//! The program behind `cargo xtask bench` and `cargo xtask paper`.

use std::process::ExitCode;

use clap::Parser;
use elimstack_benches::host::cli::Command;
use elimstack_benches::host::harness::CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> ExitCode {
    let Err(error) = Command::parse().run() else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}
