//! The bounds of the memory contract, in bytes.

const KIB: usize = 1024;

/// A node is a value and one word, padded to 8 bytes or to the value's alignment.
pub const fn node_size<T>() -> usize {
    (size_of::<usize>().next_multiple_of(align_of::<T>()) + size_of::<T>())
        .next_multiple_of(if align_of::<T>() > 8 { align_of::<T>() } else { 8 })
}

/// The most heap at any time, for a stack that has had up to `peak` values in use.
pub const fn at_any_time<T>(peak: usize, threads: usize) -> usize {
    2 * peak * node_size::<T>() + 1024 * KIB + threads * 64 * KIB
}

/// The most heap that such a stack keeps once it is empty.
pub const fn when_emptied<T>(peak: usize, threads: usize) -> usize {
    2048 * KIB + peak * node_size::<T>() / 100 + threads * 512 * KIB
}

/// The pops that `Epoch` may need to get there.
pub const fn light_traffic<T>(held_back: usize) -> usize {
    4000 + held_back * node_size::<T>() / (8 * KIB)
}
