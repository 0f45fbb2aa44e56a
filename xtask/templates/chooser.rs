//! A library that names its strategy. The package check fills in `Strategy`.

#![no_std]

pub fn reverse(values: [u8; 3]) -> [Option<u8>; 3] {
    let stack = elimstack::Stack::<u8, elimstack::Strategy>::default();
    stack.push_all(values);
    [stack.pop(), stack.pop(), stack.pop()]
}
