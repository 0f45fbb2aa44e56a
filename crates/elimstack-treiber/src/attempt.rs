//! Single attempts, and the loop that repeats them.

use core::{error, fmt};

use elimstack_backoff::{Backoff, Outcome, Round};

/// A single attempt lost a race and changed nothing. A push finds its value in here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Contended<T = ()>(pub(crate) T);

impl<T> Contended<T> {
    /// Takes the value back.
    #[inline]
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for Contended<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Contended(..)")
    }
}

impl<T> fmt::Display for Contended<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("another thread changed the stack first")
    }
}

impl<T> error::Error for Contended<T> {}

/// Repeats `attempt` until it is not contended.
#[inline(never)]
pub(crate) fn persist<In, Out>(
    backoff: &impl Backoff,
    mut input: In,
    mut attempt: impl FnMut(In) -> Result<Out, Contended<In>>,
) -> Out {
    let mut losses = 0_u32;
    let output = loop {
        input = match attempt(input) {
            Ok(output) => break output,
            Err(lost) => lost.into_inner(),
        };
        losses = losses.saturating_add(1);
        backoff.pause(Round::new(losses, 0)).sit_out();
    };
    if losses > 0 {
        backoff.observe(Outcome::Won);
    }
    output
}
