//! What the iterators of both kinds of stack have in common.

/// Drops every item. If one panics, the rest are dropped as the panic unwinds, as in a `Vec`.
pub(crate) fn drop_all(items: impl Iterator) {
    struct Rest<I: Iterator>(core::iter::Fuse<I>);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(items.fuse()).0.by_ref().for_each(drop);
}

/// Declares an iterator exact and fused, and has `Debug` show its length.
macro_rules! exact_iterator {
    ([$($generics:tt)*] $name:ident<$($argument:tt),*>) => {
        impl<$($generics)*> ExactSizeIterator for $name<$($argument),*> {}

        impl<$($generics)*> core::iter::FusedIterator for $name<$($argument),*> {}

        impl<$($generics)*> core::fmt::Debug for $name<$($argument),*> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).field("len", &self.len()).finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use exact_iterator;
