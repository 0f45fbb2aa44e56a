//! Finds the comments that tie a named fault to the code that it replaces.
//!
//! An anchor is a line of the form `// Mutant: <name>.` directly above a statement. Other comment
//! lines, other anchors and attributes may lie between the two. The anchor selects:
//!
//! | Statement | Selected code |
//! | --- | --- |
//! | `if` or `while`, but not `if let` or `while let` | the condition |
//! | `let` | the initialiser, without the `else` of a `let`-`else` |
//! | any other, or a tail expression | the whole expression, without its semicolon |

use std::ops::Range;

use anyhow::{Context, Result};

use crate::source::{Source, in_word};

/// One anchor comment, and the code that it selects.
#[derive(Debug)]
pub struct Anchor<'a> {
    pub name: &'a str,
    pub site: Range<usize>,
    /// Whether the site is a statement that ends in a block, with no semicolon before the next
    /// statement. Once the site is wrapped in parentheses it needs one.
    pub needs_semicolon: bool,
}

/// Lists the anchors in `source`. An anchor that is malformed or selects nothing is an error.
pub fn find(source: &Source) -> Result<Vec<Anchor<'_>>> {
    let mut anchors = Vec::new();
    let mut next_line = 0;
    for line in source.text.split_inclusive('\n') {
        let at = next_line;
        next_line += line.len();
        let Some(rest) = line.trim().strip_prefix("// Mutant:") else { continue };
        let name = rest
            .trim_start()
            .strip_suffix('.')
            .with_context(|| format!("{}: an anchor ends with a full stop", source.place(at)))?;
        let (site, needs_semicolon) = statement_start(source, next_line)
            .and_then(|start| select(&source.code, start))
            .with_context(|| format!("{}: no statement follows `{name}`", source.place(at)))?;
        anchors.push(Anchor { name, site, needs_semicolon });
    }
    Ok(anchors)
}

/// Skips comment lines and attributes. It fails at a blank line, and in code that does not ship.
fn statement_start(source: &Source, from: usize) -> Option<usize> {
    let is_skipped = |line: &&str| ["//", "#["].iter().any(|it| line.trim_start().starts_with(it));
    let lines = source.text[from..].split_inclusive('\n');
    let line = from + lines.take_while(is_skipped).map(str::len).sum::<usize>();
    let start = line + source.text[line..].find(|c| c != ' ')?;
    (!source.code.as_bytes()[start].is_ascii_whitespace()).then_some(start)
}

/// Returns the site in the statement at `start`, and whether it will need a semicolon.
fn select(code: &str, start: usize) -> Option<(Range<usize>, bool)> {
    let keyword = first_word(&code[start..]);
    let after = start + keyword.len();
    let (site, needs_semicolon) = match keyword {
        "if" | "while" if first_word(&code[after..]) != "let" => {
            let opens_body = |at| code[at..].starts_with('{') && !follows(code, at, "unsafe");
            (after..outside_brackets(code, after).find(|&at| opens_body(at))?, false)
        }
        "let" => (initialiser(code, after)?, false),
        _ => expression(code, start)?,
    };
    (!code[site.clone()].trim().is_empty()).then_some((site, needs_semicolon))
}

/// Finds the initialiser of the `let` whose pattern starts at `pattern`.
fn initialiser(code: &str, pattern: usize) -> Option<Range<usize>> {
    let end = outside_brackets(code, pattern).find(|&at| code[at..].starts_with(';'))?;
    // A type such as `dyn Iterator<Item = T>` has an equals sign of its own.
    let assigns = |at: usize| {
        let before = code[pattern..at].replace("->", "");
        code[at..].starts_with('=') && before.matches('<').count() == before.matches('>').count()
    };
    let start = outside_brackets(&code[..end], pattern).find(|&at| assigns(at))? + 1;
    // Rust forbids a brace before the `else` of a `let`, so an `else` after one belongs to an `if`.
    let diverges = |at: usize| {
        code[..at].ends_with(char::is_whitespace)
            && first_word(&code[at..]) == "else"
            && !follows(code, at, "}")
    };
    Some(start..outside_brackets(&code[..end], start).find(|&at| diverges(at)).unwrap_or(end))
}

/// Finds the expression statement or tail expression at `start`.
fn expression(code: &str, start: usize) -> Option<(Range<usize>, bool)> {
    let ends_with_block = code[start..].starts_with(['{', '\''])
        || ["if", "while", "for", "loop", "match", "unsafe"].contains(&first_word(&code[start..]));
    for at in outside_brackets(code, start) {
        let rest = &code[at..];
        if rest.starts_with([';', '}']) {
            return Some((start..at, false));
        }
        // The anchor stands above a match arm or an argument, which is not a statement.
        if rest.starts_with("=>") || rest.starts_with([')', ']']) {
            return None;
        }
        // A brace that `=` or `in` follows has closed a pattern, and not the statement's block.
        let goes_on = rest.trim_start().starts_with(['.', '?', ';', '{', '}', '='])
            || ["else", "in"].contains(&first_word(rest));
        if ends_with_block && at > start && code[..at].ends_with('}') && !goes_on {
            return Some((start..at, true));
        }
    }
    None
}

/// Yields the offsets from `from` on that no bracket opened since then encloses. The last one is
/// that of the bracket which closes the surrounding block.
fn outside_brackets(code: &str, from: usize) -> impl Iterator<Item = usize> {
    let depths = code[from..].char_indices().scan(0, move |depth: &mut i32, (offset, c)| {
        let before = *depth;
        *depth += i32::from("{([".contains(c)) - i32::from("})]".contains(c));
        (before >= 0).then_some((from + offset, before))
    });
    depths.filter(|&(_, depth)| depth == 0).map(|(at, _)| at)
}

fn first_word(code: &str) -> &str {
    code.trim_start().split(|c| !in_word(c)).next().unwrap_or_default()
}

/// Whether `token` is the last thing before `at`.
fn follows(code: &str, at: usize, token: &str) -> bool {
    code[..at].trim_end().ends_with(token)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(statement: &str) -> Result<String> {
        let source = Source::new("a", "a.rs", format!("{{\n  // Mutant: x.\n{statement}\n}}"));
        let Anchor { site, needs_semicolon, .. } = find(&source)?.remove(0);
        Ok(source.text[site].trim().to_owned() + if needs_semicolon { " + ;" } else { "" })
    }

    #[test]
    fn an_anchor_selects_a_condition_an_initialiser_or_an_expression() {
        for (statement, site) in [
            ("if a\n && f(|| { b }) { c } else { d }", "a\n && f(|| { b })"),
            ("while unsafe { a() } { b }", "unsafe { a() }"),
            ("let a: &dyn A<B = fn() -> C> = b == c; d", "b == c"),
            ("let Some(A { a }) = b.or_else(c) else { return };", "b.or_else(c)"),
            ("let a = if b { c } else { d };", "if b { c } else { d }"),
            ("// Why.\n// Mutant: y.\n#[cfg(a)]\nf(\";\")?; g();", "f(\";\")?"),
            ("iffy = [0; 2]", "iffy = [0; 2]"),
            ("unsafe { a() }.b(); c", "unsafe { a() }.b()"),
            ("match a { _ => b }", "match a { _ => b }"),
            ("if let A { a } = b { c } else { d } e();", "if let A { a } = b { c } else { d } + ;"),
        ] {
            assert_eq!(selected(statement).unwrap(), site);
        }
    }

    #[test]
    fn an_anchor_without_a_statement_is_an_error() {
        for statement in ["", "\na();", "}", "A => b,", "a, b);", "let a; b = c;"] {
            assert!(selected(statement).is_err(), "{statement}");
        }
        for text in ["// Mutant: x\na();", "#[cfg(test)]\nfn f() {\n// Mutant: x.\na();\n}\nb();"] {
            assert!(find(&Source::new("a", "a.rs", text)).is_err(), "{text}");
        }
    }
}
