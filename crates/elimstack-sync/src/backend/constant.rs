//! For the back ends whose constructors are `const`.

/// `Default` for a [`const_fn!`](crate::const_fn). Implement it with
/// [`impl_initial!`](crate::impl_initial), and use it through [`initial`].
pub trait Initial {
    #[doc(hidden)]
    const INITIAL: Self;
}

/// The value that a `T` starts with.
pub const fn initial<T: Initial>() -> T {
    T::INITIAL
}

/// Implements [`Initial`] by an expression.
#[macro_export]
macro_rules! impl_initial {
    ($name:ident $(<$param:ident>)? = $value:expr) => {
        impl$(<$param>)? $crate::Initial for $name$(<$param>)? {
            #[allow(clippy::declare_interior_mutable_const, reason = "each use is a new value")]
            const INITIAL: Self = $value;
        }
    };
}

/// Declares a function that is `const` wherever the back end's constructors are.
#[macro_export]
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$meta])* $vis const fn $($rest)*
    };
}

/// Builds an array by repeating an expression, inside a [`const_fn!`].
#[macro_export]
macro_rules! array {
    ($value:expr; $len:expr) => {
        [const { $value }; $len]
    };
}
