//! What this crate's test binaries share.

#![allow(dead_code, unused_imports, unused_macros, reason = "each binary uses a part")]

#[macro_use]
pub mod subjects;
pub mod contract;
pub mod policies;
pub mod workload;

/// Scales a count down where each operation is slow: under Miri, and where `cargo xtask verify`
/// runs a sanitizer or an emulator.
pub fn scaled(count: usize) -> usize {
    if cfg!(miri) {
        count.isqrt().min(200)
    } else if std::env::var_os("ELIMSTACK_SLOW").is_some() {
        count.div_ceil(10)
    } else {
        count
    }
}

/// Panics without the message or the backtrace.
pub fn planned_panic() -> ! {
    std::panic::resume_unwind(Box::new("a planned panic"))
}

/// Runs `f`, and returns the message of its panic, if there is one.
pub fn panic_of<R>(f: impl FnOnce() -> R) -> Option<String> {
    let mut f = Some(f);
    catch(&mut || drop(f.take().map(|f| f())))
}

/// Takes a trait object, so that it is compiled once.
fn catch(f: &mut dyn FnMut()) -> Option<String> {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(f)).err()?;
    let text = payload.downcast_ref::<String>().map(String::as_str);
    Some(text.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default().to_owned())
}
