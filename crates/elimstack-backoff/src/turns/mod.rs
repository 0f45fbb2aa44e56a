//! Taking turns, by the rules that [`Adaptive`](crate::Adaptive) lists. Times are in nanoseconds.
//!
//! | File | Holds |
//! | --- | --- |
//! | `turn` | moments, turns, and the word that tells whose turn it is |
//! | `load` | what a stack's threads have learned, and the turn that follows from it |
//! | `schedule` | the atomics that they share |
//! | `caller` | what one thread does next |
//! | `local` | the thread-locals, and the check that every operation makes |

mod caller;
mod load;
mod local;
mod schedule;
mod turn;

pub(crate) use self::local::{collides_first, observe, observe_empty, pause};
pub(crate) use self::schedule::Schedule;
