//! The exchanger and the elimination arrays.
