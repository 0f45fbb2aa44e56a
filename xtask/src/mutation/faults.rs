//! Finds the places for faults in a file, and rewrites each as a switch.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::named::Named;
use crate::source::{Source, in_word, item_len};

/// Each ordering, and what it is weakened to.
const WEAKER: [(&str, &[&str]); 4] = [
    ("Acquire", &["Relaxed"]),
    ("Release", &["Relaxed"]),
    ("AcqRel", &["Acquire", "Release"]),
    ("SeqCst", &["Relaxed"]),
];

const ORDERING: &str = "elimstack_sync::atomic::Ordering";

#[derive(Debug)]
pub struct Fault {
    /// The number that switches it on.
    pub id: usize,
    pub library: &'static str,
    pub description: String,
    pub weakens_ordering: bool,
}

/// Returns the text of `source` with its faults planted, and adds them to `faults`.
///
/// Nothing is deleted. An expression `e` becomes `(if on(id) { faulty } else { e })`, so one
/// site can lie inside another, and line numbers stay as they are.
pub fn plant(source: &Source, named: &[Named], faults: &mut Vec<Fault>) -> Result<String> {
    let mut insertions = Vec::new();
    let mut switch = |site: Range<usize>, faulty: &str, what: &str, weakens_ordering| {
        let id = faults.len();
        let open = format!("(if elimstack_sync::fault::on({id}) {{ {faulty} }} else {{ ");
        insertions.extend([(site.start, open), (site.end, " })".to_owned())]);
        let description = format!("{}: {what}", source.place(site.start));
        faults.push(Fault { id, library: source.library, description, weakens_ordering });
    };

    for fault in named.iter().filter(|fault| source.path.ends_with(fault.file)) {
        switch(locate(source, fault)?, fault.faulty, fault.name, false);
    }
    let imports: Vec<_> =
        source.find("use").into_iter().map(|at| at..at + item_len(&source.code[at..])).collect();
    for (strong, weaker) in WEAKER {
        for at in source.find(strong) {
            if imports.iter().any(|import| import.contains(&at)) {
                continue;
            }
            let site = path_start(&source.code, at)..at + strong.len();
            for &weak in weaker {
                match source.code[..site.start].strip_suffix("fence(") {
                    // A relaxed fence panics, which would pass for a catch.
                    Some(before) if weak == "Relaxed" => {
                        let call = path_start(&source.code, before.len())..site.end + 1;
                        switch(call, "", &format!("{strong} fence removed"), true);
                    }
                    _ => {
                        let what = format!("{strong} weakened to {weak}");
                        switch(site.clone(), &format!("{ORDERING}::{weak}"), &what, true);
                    }
                }
            }
        }
    }

    // The sort is stable, so an outer switch opens first. Closings are all alike.
    insertions.sort_by_key(|&(at, _)| at);
    let mut text = source.text.clone();
    for (at, insertion) in insertions.iter().rev() {
        text.insert_str(*at, insertion);
    }
    Ok(text)
}

/// Where the path starts whose last segment is at `at`.
fn path_start(code: &str, at: usize) -> usize {
    code[..at].trim_end_matches(|c| in_word(c) || c == ':').len()
}

/// The one place where the code has the expression that `fault` replaces.
fn locate(source: &Source, fault: &Named) -> Result<Range<usize>> {
    let Named { name, file, within, correct, .. } = fault;
    let found: Vec<_> = source.code.match_indices(within).collect();
    ensure!(found.len() == 1, "fault `{name}`: {file} has `{within}` {} times", found.len());
    let from = found[0].0;
    let item = &source.code[from..from + item_len(&source.code[from..])];
    let found: Vec<_> = item.match_indices(correct).collect();
    ensure!(found.len() == 1, "fault `{name}`: `{within}` has `{correct}` {} times", found.len());
    let start = from + found[0].0;
    Ok(start..start + correct.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    const RECHECK: Named = Named {
        name: "x",
        file: "a.rs",
        within: "fn f()",
        correct: "a.load(Acquire)",
        faulty: "0",
    };

    fn planted(text: &str, named: &[Named]) -> Result<(String, Vec<String>)> {
        let mut faults = Vec::new();
        let text = plant(&Source::new("a", "a.rs", text), named, &mut faults)?;
        let text = text.replace("elimstack_sync::fault::", "").replace(ORDERING, "O");
        Ok((text, faults.into_iter().map(|fault| fault.description).collect()))
    }

    #[test]
    fn orderings_are_weakened_outside_imports_and_comments() {
        let text = "use a::{Acquire, Release};\n// Release\na.swap(1, Ordering::AcqRel);";
        let (text, faults) = planted(text, &[]).unwrap();
        assert_eq!(
            faults,
            ["a.rs:3: AcqRel weakened to Acquire", "a.rs:3: AcqRel weakened to Release"]
        );
        assert!(text.ends_with(
            "(if on(0) { O::Acquire } else { (if on(1) { O::Release } else { Ordering::AcqRel }) }));"
        ));
    }

    #[test]
    fn a_fence_is_removed_whole() {
        let (text, _) = planted("atomic::fence(SeqCst);", &[]).unwrap();
        assert_eq!(text, "(if on(0) {  } else { atomic::fence(SeqCst) });");
    }

    #[test]
    fn a_named_fault_can_hold_an_ordering() {
        let (text, _) = planted("fn f() { a.load(Acquire) }", &[RECHECK]).unwrap();
        assert_eq!(
            text,
            "fn f() { (if on(0) { 0 } else { a.load((if on(1) { O::Relaxed } else { Acquire })) }) }"
        );
    }

    #[test]
    fn a_named_fault_must_match_exactly_once() {
        assert!(planted("fn f() {} fn g() { a.load(Acquire) }", &[RECHECK]).is_err());
        assert!(planted("fn f() { a.load(Acquire) + a.load(Acquire) }", &[RECHECK]).is_err());
    }
}
