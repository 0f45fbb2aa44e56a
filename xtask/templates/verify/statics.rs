//! A program with two static stacks of 16 MiB each.

use std::hint::black_box;

use elimstack::backoff::Adaptive;
use elimstack::{ArrayStack, Inline};
use elimstack_treiber::FixedTreiberStack;

type Page = [u8; 4096];

static STACK: ArrayStack<Page, 4096> = ArrayStack::new();
static TREIBER: FixedTreiberStack<Page, Inline<4096>> = FixedTreiberStack::inline(Adaptive::new());

fn main() {
    assert!(black_box(&STACK).push([1; 4096]).is_ok() && STACK.pop() == Some([1; 4096]));
    assert!(black_box(&TREIBER).push([2; 4096]).is_ok() && TREIBER.pop() == Some([2; 4096]));

    #[cfg(feature = "planted")]
    {
        static NOT_ZERO: ArrayStack<Page, 4096, u8> = ArrayStack::with_backoff(1);
        black_box(&NOT_ZERO);
    }
}
