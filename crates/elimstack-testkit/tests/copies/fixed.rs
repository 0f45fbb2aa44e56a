//! The fixed stacks.
