//! The generated parts of documents.

use anyhow::Result;

use super::{Edits, Plot};

/// One generated part of a document.
#[derive(Debug)]
pub struct Section {
    /// The name in its markers.
    name: &'static str,
    /// Its heading in the terminal. A document has headings of its own.
    pub title: &'static str,
    /// Markdown, empty if the run has nothing to show here.
    pub body: String,
    /// The plots that stand above the body, each with the stem of its file.
    plots: Vec<(String, Plot)>,
}

impl Section {
    /// Starts a section without plots.
    pub fn new(name: &'static str, title: &'static str, body: String) -> Self {
        Self { name, title, body, plots: Vec::new() }
    }

    /// Adds a plot, to be saved as `docs/plots/STEM.svg`.
    #[must_use]
    pub fn with_plot(mut self, stem: impl Into<String>, plot: Plot) -> Self {
        self.plots.push((stem.into(), plot));
        self
    }

    /// Puts the section into `page`, from which `plots` leads to the directory of plots.
    ///
    /// # Errors
    ///
    /// If a plot cannot be drawn, or the page lacks the markers.
    pub fn write(&self, edits: &mut Edits, page: &str, plots: &str) -> Result<()> {
        let mut body = String::new();
        for (stem, plot) in &self.plots {
            edits.file(format!("docs/plots/{stem}.svg"), plot.to_svg()?);
            body += &format!("![{}]({plots}/{stem}.svg)\n\n", plot.title);
        }
        edits.section(page, self.name, &(body + &self.body))
    }

    /// Sets `sections` out for a terminal, without the empty ones.
    pub fn text(sections: &[Self]) -> String {
        let sections = sections.iter().filter(|section| !section.body.is_empty());
        sections
            .map(|section| format!("## {}\n\n{}\n\n", section.title, section.body.trim()))
            .collect()
    }
}
