//! The strategies that keep a pop from meeting a node that has been freed or has come back (ABA).

#[cfg(feature = "epoch")]
mod epoch;
#[cfg(feature = "hazard")]
mod hazard;
#[cfg(any(feature = "hazard", feature = "epoch"))]
mod limbo;
#[cfg(feature = "epoch")]
mod readers;
#[cfg(any(feature = "hazard", feature = "epoch"))]
mod retired;
#[doc(hidden)]
pub(super) mod strategy;
#[cfg(feature = "tagged")]
mod tagged;

#[cfg(feature = "epoch")]
pub use epoch::Epoch;
#[cfg(feature = "hazard")]
pub use hazard::Hazard;
#[cfg(feature = "tagged")]
pub use tagged::Tagged;

/// The first enabled strategy of `Hazard`, `Tagged` and `Epoch`.
///
/// Features add up across a build, so a program that needs one particular strategy names it.
pub type DefaultReclaim = First;

#[cfg(all(feature = "epoch", not(any(feature = "hazard", feature = "tagged"))))]
use Epoch as First;
#[cfg(feature = "hazard")]
use Hazard as First;
#[cfg(all(feature = "tagged", not(feature = "hazard")))]
use Tagged as First;

/// A way to tell when a removed node may be used again. This trait is sealed.
///
/// | Strategy | Returns memory to the allocator | A frozen thread holds back |
/// | --- | --- | --- |
/// | `Hazard` | while in use | at most 64 KiB of nodes |
/// | `Tagged` | on drop and `shrink_to_fit` | the same |
/// | `Epoch` | while in use | if it is in a pop, every node popped until it resumes |
///
/// The API is the same under each. Values are never held back: only empty nodes are.
///
/// # The memory contract
///
/// A node is a value and one word, padded. It is *in use* from the start of its push until its pop
/// returns, or until the `Drain` that it left in has given it back. *Threads* are the most that have
/// been alive at once. For values of up to 4 KiB in size and alignment:
///
/// 1. On any schedule, the heap holds at most twice the peak size of the nodes in use, plus 1 MiB,
///    plus 64 KiB for each thread.
/// 2. Under `Hazard` and `Epoch`, an emptied stack keeps at most 2 MiB, plus 1% of its peak, plus
///    512 KiB for each thread. `Epoch` may need further calls of `pop`, from any one thread, to get
///    there: a few thousand, 128 for each thread, and one for each 8 KiB that was held back.
/// 3. No push or pop does work that grows with the number of values or of free nodes.
/// 4. Idle threads do not slow pushes and pops down, on average.
///
/// Larger values add up to eight nodes for each thread to the first bound, and as many again to
/// the second. Under `Epoch`, the nodes that are popped while another pop of the same stack is
/// stopped count as in use, until later pops have recycled them.
pub trait Reclaim: strategy::Strategy {}
