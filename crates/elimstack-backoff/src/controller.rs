//! The adaptive policy's state machine.

/// One thread's width and wait.
#[derive(Clone, Copy, Debug)]
pub struct Controller;
