//! Ends with values in static stacks. `cargo xtask verify valgrind` runs this under a leak checker,
//! so it does without the test harness, which leaks by itself.

#[cfg(not(any(elimstack_loom, elimstack_sim)))]
fn main() {
    use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

    use elimstack::{Epoch, Hazard, Reclaim, Stack, Tagged};

    fn leave_values_in<R: Reclaim>(stack: &'static Stack<Box<u64>, R>) {
        let work = || {
            stack.push_all((0..3000).map(Box::new));
            (0..2000).for_each(|_| assert!(stack.pop().is_some()));
        };
        [0; 3].map(|_| std::thread::spawn(work)).into_iter().for_each(|it| it.join().unwrap());
        work();
        assert_eq!(stack.len(), 4000);
    }

    static HAZARD: Stack<Box<u64>, Hazard> = Stack::empty();
    static TAGGED: Stack<Box<u64>, Tagged> = Stack::empty();
    static EPOCH: Stack<Box<u64>, Epoch> = Stack::empty();
    leave_values_in(&HAZARD);
    leave_values_in(&TAGGED);
    leave_values_in(&EPOCH);

    if std::env::args().any(|argument| argument == "plant-a-leak") {
        static INTERIOR: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
        INTERIOR.store(&raw mut vec![0_u8; 100].leak()[50], Relaxed);
        std::hint::black_box(&INTERIOR);
    }
}

#[cfg(any(elimstack_loom, elimstack_sim))]
fn main() {}
