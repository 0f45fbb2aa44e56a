//! Double buffering: one thread reads a stream into a buffer while another digests the last one.
//!
//! They swap the full buffer for the empty one, so two buffers carry the whole stream and nothing
//! is copied between the threads.

use std::collections::HashSet;
use std::io::{self, Cursor, Read};
use std::thread;

use elimstack_exchanger::Exchanger;

const BUFFER: usize = 64 * 1024;

/// Sends the whole of `source`, and then an empty buffer to mark the end, even after an error.
fn read(mut source: impl Read, exchanger: &Exchanger<Vec<u8>>) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(BUFFER);
    loop {
        buffer.clear();
        match source.by_ref().take(BUFFER as u64).read_to_end(&mut buffer) {
            Ok(1..) => buffer = exchanger.exchange(buffer),
            end => {
                exchanger.exchange(Vec::new());
                return end.map(drop);
            }
        }
    }
}

/// Returns the checksum of the stream, and the number of different buffers that it came in.
fn digest(exchanger: &Exchanger<Vec<u8>>) -> (u64, usize) {
    let mut buffer = Vec::with_capacity(BUFFER);
    let mut addresses = HashSet::new();
    let mut sum = 0;
    loop {
        buffer = exchanger.exchange(buffer);
        if buffer.is_empty() {
            return (sum, addresses.len());
        }
        addresses.insert(buffer.as_ptr());
        sum = checksum(sum, &buffer);
    }
}

/// Extends a checksum that depends on the order of the bytes.
fn checksum(sum: u64, bytes: &[u8]) -> u64 {
    bytes.iter().fold(sum, |sum, &byte| sum.wrapping_mul(31).wrapping_add(byte.into()))
}

fn main() -> io::Result<()> {
    let stream: Vec<u8> = (0..2_000_000u32).flat_map(u32::to_le_bytes).collect();

    let exchanger = Exchanger::new();
    let (sum, buffers) = thread::scope(|scope| {
        let digester = scope.spawn(|| digest(&exchanger));
        read(Cursor::new(&stream), &exchanger).map(|()| digester.join().unwrap())
    })?;

    assert_eq!(sum, checksum(0, &stream), "bytes were lost, repeated or reordered");
    assert_eq!(buffers, 2, "the buffers were not reused");
    println!("{} bytes passed through {buffers} buffers; checksum {sum:016x}", stream.len());
    Ok(())
}
