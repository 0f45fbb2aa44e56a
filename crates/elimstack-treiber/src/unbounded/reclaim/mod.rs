//! The strategies that keep a pop from meeting a node that has been freed or has come back (ABA).

#[cfg(feature = "epoch")]
mod epoch;
#[cfg(feature = "hazard")]
mod hazard;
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
/// | `Hazard` | while in use | a bounded amount |
/// | `Tagged` | on drop and `shrink_to_fit` | its own cache |
/// | `Epoch` | while in use | every node popped until it resumes |
///
/// The API is the same under each. Values are never held back: only empty nodes are.
pub trait Reclaim: strategy::Strategy {}

pub(super) mod strategy {
    use crate::unbounded::head::Head;
    use crate::unbounded::node::{Link, Node};

    /// The steps at which the one algorithm in `raw` defers to a strategy.
    ///
    /// # Safety
    ///
    /// Suppose that a thread has called `pin` and then read a link from the top, and that `holds`
    /// is true of the link. Until the guard is dropped and the thread's next CAS on the top is
    /// over, the node stays allocated, and that CAS fails if the node has left the stack.
    pub unsafe trait Strategy: 'static {
        type Head: Head;
        /// The strategy's part of a thread's record. Other threads pass it only to `hazards`.
        type Local: Default;

        /// Starts an attempt that reads nodes which it does not own.
        #[inline(always)]
        fn pin() -> impl Sized {}

        /// Whether this thread may read the node at `top`. If not, it may once it has won a CAS
        /// from `top` to `top.shared()`.
        #[inline(always)]
        fn holds(_local: &Self::Local, _top: Link) -> bool {
            true
        }

        /// The link to keep to the node at `top`, when it stops being the top unread.
        #[inline(always)]
        fn bury(_local: &Self::Local, top: Link) -> Link {
            top
        }

        /// Precedes a CAS that expects `top`. If the CAS wins, this thread may read `next`.
        #[inline(always)]
        fn announce(_local: &Self::Local, _top: Link, _next: Link) {}

        /// Follows a CAS that lost.
        #[inline(always)]
        fn withdraw(_local: &Self::Local) {}

        /// The nodes whose memory the owner of `local` may be reading, whoever owns them.
        fn hazards(_local: &Self::Local) -> impl IntoIterator<Item = Link> {
            []
        }

        /// Takes a removed node, and recycles it now or later.
        ///
        /// # Safety
        ///
        /// The caller owns `node`, which holds no value, and reached it through `link`.
        unsafe fn retire(local: &Self::Local, node: Node, link: Link, memory: impl Recycler<Self>);
    }

    /// What a strategy needs of the stack's memory.
    pub trait Recycler<R: Strategy + ?Sized>: Copy {
        /// How many nodes are worth handling together.
        fn batch(self) -> usize;

        /// Makes a node available to pushes.
        ///
        /// # Safety
        ///
        /// The caller owns `node`, which holds no value, and its return to the top would mislead
        /// no thread.
        unsafe fn recycle(self, node: Node);

        /// Replaces the contents of `addresses` with every thread's hazards, sorted.
        fn gather_hazards(self, addresses: &mut alloc::vec::Vec<usize>);
    }
}
