//! Changes to published files, gathered in memory so that an error leaves every file as it was.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::Plot;

/// The root of the checkout that this package was built from.
pub fn workspace_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the package is inside the workspace")
}

/// New contents for files under one directory. Nothing is written before [`Edits::save`].
#[derive(Debug)]
pub struct Edits {
    root: PathBuf,
    files: BTreeMap<PathBuf, String>,
}

impl Edits {
    /// Starts with no changes. Later paths are relative to `root`.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), files: BTreeMap::new() }
    }

    /// Replaces or creates a whole file.
    pub fn file(&mut self, path: impl AsRef<Path>, contents: String) {
        self.files.insert(self.root.join(path), contents);
    }

    /// Saves `plot` as `docs/plots/STEM.svg`, and returns its image for a page in `docs/`.
    ///
    /// # Errors
    ///
    /// If it cannot be drawn.
    pub fn plot(&mut self, stem: &str, plot: &Plot) -> Result<String> {
        self.file(format!("docs/plots/{stem}.svg"), plot.to_svg()?);
        Ok(format!("![{}](plots/{stem}.svg)\n\n", plot.title))
    }

    /// Replaces what stands between `<!-- generated:NAME -->` and `<!-- /generated:NAME -->`.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or does not hold each marker once and in that order.
    pub fn section(&mut self, path: impl AsRef<Path>, name: &str, body: &str) -> Result<()> {
        let path = self.root.join(path);
        let text = match self.files.get(&path) {
            Some(text) => Ok(text.clone()),
            None => fs::read_to_string(&path).map_err(Into::into),
        };
        let text = text.and_then(|text| splice(&text, name, body));
        let text = text.with_context(|| format!("cannot update {}", path.display()))?;
        self.files.insert(path, text);
        Ok(())
    }

    /// Writes every file beside its destination, and then moves them all into place.
    ///
    /// # Errors
    ///
    /// If a file cannot be written.
    pub fn save(self) -> Result<()> {
        let saved = self.stage().and_then(|()| {
            self.files.keys().try_for_each(|path| {
                fs::rename(draft(path), path)
                    .with_context(|| format!("cannot replace {}", path.display()))
            })
        });
        if saved.is_err() {
            for path in self.files.keys() {
                // The draft may never have been made, and the first error is the one to report.
                let _ = fs::remove_file(draft(path));
            }
        }
        saved
    }

    fn stage(&self) -> Result<()> {
        self.files.iter().try_for_each(|(path, contents)| {
            path.parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(draft(path), contents))
                .with_context(|| format!("cannot write {}", path.display()))
        })
    }
}

fn draft(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".draft");
    name.into()
}

fn splice(text: &str, name: &str, body: &str) -> Result<String> {
    let open = format!("<!-- generated:{name} -->");
    let close = format!("<!-- /generated:{name} -->");
    let places = |marker: &str| text.match_indices(marker).map(|(at, _)| at).collect::<Vec<_>>();
    match (&places(&open)[..], &places(&close)[..]) {
        (&[start], &[end]) if start < end => {
            Ok(format!("{}{open}\n\n{}\n\n{}", &text[..start], body.trim(), &text[end..]))
        }
        _ => bail!("it must hold `{open}` and then `{close}`, once each"),
    }
}

#[cfg(test)]
mod tests {
    use super::splice;

    const OPEN: &str = "<!-- generated:a -->";
    const CLOSE: &str = "<!-- /generated:a -->";

    #[test]
    fn only_the_marked_part_changes() {
        let spliced = splice(&format!("before\n{OPEN}old{CLOSE}\nafter"), "a", "new\n").unwrap();
        assert_eq!(spliced, format!("before\n{OPEN}\n\nnew\n\n{CLOSE}\nafter"));
        assert_eq!(splice(&spliced, "a", "new").unwrap(), spliced);
    }

    #[test]
    fn missing_swapped_or_repeated_markers_are_refused() {
        for markers in [&[OPEN][..], &[CLOSE], &[CLOSE, OPEN], &[OPEN, CLOSE, OPEN, CLOSE]] {
            assert!(splice(&markers.concat(), "a", "new").is_err(), "{markers:?}");
        }
    }
}
