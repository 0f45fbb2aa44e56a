//! A light reading of the library crates' source text.

use std::path::PathBuf;

use anyhow::Result;
use xshell::Shell;

use crate::workspace::{LIBRARIES, rust_files};

/// A file that a published crate ships.
#[derive(Debug)]
pub struct Source {
    pub library: &'static str,
    /// Relative to the workspace root.
    pub path: PathBuf,
    pub text: String,
    /// The text with spaces in place of comments, strings and test items. Offsets are the same.
    pub code: String,
}

impl Source {
    /// Reads the published crates, but for the shim's back ends and files of unit tests.
    pub fn read_all(sh: &Shell) -> Result<Vec<Self>> {
        let mut sources = Vec::new();
        for library in LIBRARIES {
            for file in rust_files(sh, format!("crates/{library}/src"))? {
                let path = file.strip_prefix(sh.current_dir())?;
                if !path.starts_with("crates/elimstack-sync/src/backend")
                    && !path.ends_with("tests.rs")
                {
                    sources.push(Self::new(library, path, sh.read_file(path)?));
                }
            }
        }
        Ok(sources)
    }

    pub fn new(library: &'static str, path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        let text = text.into();
        let code = without_test_items(without_prose(&text));
        Self { library, path: path.into(), text, code }
    }

    /// Names the line that holds `offset`, as `path:line`.
    pub fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.path.display(), self.text[..offset].matches('\n').count() + 1)
    }

    /// The offsets at which `word` stands in the code as a whole identifier.
    pub fn find(&self, word: &str) -> Vec<usize> {
        let code = &self.code;
        code.match_indices(word)
            .map(|(at, _)| at)
            .filter(|&at| !code[..at].ends_with(in_word))
            .filter(|&at| !code[at + word.len()..].starts_with(in_word))
            .collect()
    }
}

/// Whether `c` can be part of an identifier.
pub fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the item that starts `code`: to a semicolon, or to the end of its first block.
pub fn item_len(code: &str) -> usize {
    let mut depth = 0;
    for (at, c) in code.char_indices() {
        match c {
            '{' | '(' | '[' => depth += 1,
            '}' | ')' | ']' if depth == 0 => return at,
            '}' if depth == 1 => return at + 1,
            '}' | ')' | ']' => depth -= 1,
            ';' if depth == 0 => return at + 1,
            _ => {}
        }
    }
    code.len()
}

fn without_prose(text: &str) -> String {
    let mut code = String::new();
    while let Some(next) = text[code.len()..].chars().next() {
        let rest = &text[code.len()..];
        let blank = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").map_or(rest.len(), |end| end + 2)
        } else if rest.starts_with("'\"'") {
            3
        } else if next == '"' {
            string_len(rest)
        } else {
            code.push(next);
            continue;
        };
        code.push_str(&" ".repeat(blank));
    }
    code
}

fn string_len(text: &str) -> usize {
    let mut chars = text.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => _ = chars.next(),
            '"' => return at + 1,
            _ => {}
        }
    }
    text.len()
}

fn without_test_items(mut code: String) -> String {
    while let Some(start) = code.find("#[cfg(test)]").or_else(|| code.find("#[cfg(all(test,")) {
        let len = item_len(&code[start..]);
        code.replace_range(start..start + len, &" ".repeat(len));
    }
    code
}

#[cfg(test)]
mod tests {
    use super::Source;

    #[test]
    fn words_are_found_in_shipped_code_only() {
        let text = r#"// Acquire, for 5 µs
            a.load(Acquire); f("a \" Acquire //", '"'); /* Acquire */ Acquired; re_Acquire;
            #[cfg(test)]
            mod tests { fn f() { Acquire; } }
            b.load(Acquire);"#;
        let source = Source::new("a", "a.rs", text);
        let places: Vec<_> = source.find("Acquire").iter().map(|&at| source.place(at)).collect();
        assert_eq!(places, ["a.rs:2", "a.rs:5"]);
    }
}
