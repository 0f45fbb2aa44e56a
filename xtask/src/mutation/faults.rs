//! Finds the places for faults in a file, and rewrites each as a switch.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::anchors::{self, Anchor};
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

/// Returns the text of each source with its faults planted, and the list of those faults.
///
/// Each named fault must have exactly one anchor, and each anchor must name a fault.
pub fn plant(sources: &[Source], named: &[Named]) -> Result<(Vec<String>, Vec<Fault>)> {
    let anchors: Vec<_> = sources.iter().map(anchors::find).collect::<Result<_>>()?;
    for Named { name, .. } in named {
        let listings = named.iter().filter(|fault| fault.name == *name).count();
        ensure!(listings == 1, "fault `{name}` is listed {listings} times");
        let count = anchors.iter().flatten().filter(|anchor| anchor.name == *name).count();
        ensure!(count == 1, "`// Mutant: {name}.` stands in the libraries {count} times, not once");
    }
    let (mut texts, mut faults) = (Vec::new(), Vec::new());
    for (source, anchors) in sources.iter().zip(&anchors) {
        texts.push(plant_in(source, anchors, named, &mut faults)?);
    }
    Ok((texts, faults))
}

/// Returns the text of `source` with its faults planted, and adds them to `faults`.
///
/// Nothing is deleted. An expression `e` becomes `(if on(id) { faulty } else { e })`, so one
/// site can lie inside another, and line numbers stay as they are.
fn plant_in(
    source: &Source,
    anchors: &[Anchor<'_>],
    named: &[Named],
    faults: &mut Vec<Fault>,
) -> Result<String> {
    let mut insertions = Vec::new();
    let mut switch = |site: Range<usize>, faulty: &str, what: &str, weakens_ordering| {
        let id = faults.len();
        let open = format!("(if elimstack_sync::fault::on({id}) {{ {faulty} }} else {{ ");
        insertions.extend([(site.start, open), (site.end, " })".to_owned())]);
        let description = format!("{}: {what}", source.place(site.start));
        faults.push(Fault { id, library: source.library, description, weakens_ordering });
    };

    for Anchor { name, site, .. } in anchors {
        let fault = named.iter().find(|fault| fault.name == *name).with_context(|| {
            format!("{}: no fault named `{name}` is listed", source.place(site.start))
        })?;
        switch(site.clone(), fault.faulty, name, false);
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

    let statements = anchors.iter().filter(|anchor| anchor.needs_semicolon);
    insertions.extend(statements.map(|anchor| (anchor.site.end, ";".to_owned())));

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

#[cfg(test)]
mod tests {
    use super::*;

    const X: Named = Named { name: "x", faulty: "0" };
    const Y: Named = Named { name: "y", faulty: "" };

    fn planted(text: &str, named: &[Named]) -> Result<(String, Vec<String>)> {
        let (texts, faults) = plant(&[Source::new("a", "a.rs", text)], named)?;
        let text = texts[0].replace("elimstack_sync::fault::", "").replace(ORDERING, "O");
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
        let (text, _) = planted("// Mutant: x.\na.load(Acquire)}", &[X]).unwrap();
        assert!(text.ends_with(
            "(if on(0) { 0 } else { a.load((if on(1) { O::Relaxed } else { Acquire })) })}"
        ));
    }

    #[test]
    fn two_anchors_can_share_a_statement() {
        let (text, _) = planted("// Mutant: x.\n// Mutant: y.\nloop {} a", &[X, Y]).unwrap();
        assert!(text.ends_with("(if on(0) { 0 } else { (if on(1) {  } else { loop {} }) });; a"));
    }

    #[test]
    fn faults_and_anchors_must_match_one_to_one() {
        let text = "// Mutant: x.\na();\n";
        assert!(planted(text, &[X]).is_ok());
        assert!(planted(text, &[]).is_err());
        assert!(planted(text, &[X, Y]).is_err());
        assert!(planted(text, &[X, X]).is_err());
        assert!(planted(&text.repeat(2), &[X]).is_err());
        assert!(plant(&["a.rs", "b.rs"].map(|path| Source::new("a", path, text)), &[X]).is_err());
    }
}
