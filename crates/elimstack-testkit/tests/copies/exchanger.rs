//! The exchanger and the arrays.
