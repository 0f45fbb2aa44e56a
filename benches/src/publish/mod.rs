//! Tables, plots and the generated parts of documents.

mod edits;
mod plot;
mod table;

use std::io::{ErrorKind, Write};

pub use edits::{Edits, workspace_root};
pub use plot::{Plot, Series, Style};
pub use table::{Table, figure, heading};

/// Prints `text`. A reader that has gone away, such as `head`, is no error.
///
/// # Errors
///
/// If the output fails in another way.
pub fn print(text: &str) -> anyhow::Result<()> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
