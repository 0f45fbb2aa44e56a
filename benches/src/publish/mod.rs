//! Tables, plots and the generated parts of documents.

mod edits;
mod plot;
mod section;
mod table;

pub use edits::{Edits, workspace_root};
pub use plot::{Plot, Series, Style};
pub use section::Section;
pub use table::{Table, figure};
