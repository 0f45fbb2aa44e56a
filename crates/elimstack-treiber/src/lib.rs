//! The Treiber stack.
