//! The elimination-backoff stack.
