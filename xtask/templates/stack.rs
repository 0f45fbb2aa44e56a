//! A program that uses `Stack` without naming a strategy. It prints the one that it got.

use std::thread;

use elimstack::Stack;

fn main() {
    let stack = Stack::new();
    thread::scope(|scope| {
        for start in [0, 1000, 2000, 3000] {
            let stack = &stack;
            scope.spawn(move || (start..start + 1000).for_each(|value| stack.push(value)));
        }
    });
    let mut values: Vec<u32> = std::iter::from_fn(|| stack.pop()).collect();
    values.sort_unstable();
    assert!(values.into_iter().eq(0..4000));
    println!("{}", std::any::type_name::<elimstack::DefaultReclaim>());
}
