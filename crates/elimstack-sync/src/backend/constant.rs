//! Macros for the back ends whose constructors are `const`.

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
