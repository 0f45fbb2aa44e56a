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
/// | `Hazard` | while in use | its own cache; at worst the free pool too |
/// | `Tagged` | on drop and `shrink_to_fit` | its own cache |
/// | `Epoch` | while in use | every node popped until it resumes |
///
/// The API is the same under each. Values are never held back: only empty nodes are.
pub trait Reclaim: strategy::Strategy {}

/// Nothing in here is public API, although a `Reclaim` bound lets a dependant name some of it.
#[doc(hidden)]
pub(super) mod strategy {
    use crate::unbounded::head::Head;
    use crate::unbounded::link::Link;
    use crate::unbounded::node::Node;

    pub type Word<R> = <<R as Strategy>::Head as Head>::Word;

    /// The steps at which the one algorithm in `raw` defers to a strategy.
    ///
    /// # Safety
    ///
    /// A thread may read three kinds of node that it does not own: the one at `guess`; after `pin`,
    /// the one at a top that it has loaded and, if `MARKS`, marked; and the `next` of an `announce`
    /// whose CAS won. The node stays allocated until the thread's next CAS on the top is over. If
    /// that CAS expects one of the first two kinds, it fails once the node has left the stack.
    pub unsafe trait Strategy: 'static {
        type Head: Head;
        /// The strategy's part of a thread's record. Other threads pass it only to `hazards`.
        type Local: Default;

        /// Whether a top that was loaded has to be marked as shared before it is read or buried.
        const MARKS: bool = false;

        /// Starts an attempt that reads nodes which it does not own.
        #[inline(always)]
        fn pin() -> impl Sized {}

        /// The top as this thread last left it, if its node is still safe to read.
        #[inline(always)]
        fn guess(_local: &Self::Local) -> Option<Word<Self>> {
            None
        }

        /// Precedes a CAS from `seen` to `new`, after which this thread may read `next`.
        #[inline(always)]
        fn announce(_local: &Self::Local, _seen: Word<Self>, _new: Word<Self>, _next: Link) {}

        /// Follows a CAS that lost.
        #[inline(always)]
        fn withdraw(_local: &Self::Local) {}

        /// The nodes whose memory the owner of `local` may be reading, whoever owns them.
        fn hazards(_local: &Self::Local) -> impl IntoIterator<Item = Link> {
            []
        }

        /// Recycles what it can of the retired nodes, since each of them keeps a chunk from a sweep.
        fn flush(_local: &Self::Local, _memory: impl Recycler<Self>) {}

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
