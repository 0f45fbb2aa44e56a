//! The stacks that the paper compares with.
