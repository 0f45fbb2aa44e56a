//! The default policy beside those that a user might try instead.

use super::grid::{Grid, load};
use crate::publish::{Table, figure};
use crate::{Case, Contender, Pass, Results, Sample};

/// A row for each load that `results` has on two threads under the default and the tuned policies.
pub fn policies(results: &Results) -> String {
    let policies = ["`Adaptive`", "`NoBackoff`", "`Exponential`", "2 µs", "4 µs", "8 µs"];
    let mut table = Table::new([&["Load"][..], &policies, &["`Adaptive` / best fair"]].concat());
    for Grid { corner, .. } in Grid::all(results, Pass::Throughput) {
        let case = Case { threads: 2, ..corner };
        let cells = [Contender::Stack].into_iter().chain(Contender::TUNED);
        let cells = cells.map(|contender| results.cell(case.on(contender)));
        let Some(cells) = cells.collect::<Option<Vec<_>>>() else { continue };
        let (mut row, mut fair) = (vec![load(results, case)], Vec::new());
        for cell in cells {
            let is_fair =
                cell.median(|sample| sample.share_of_mean(case.threads)) >= Sample::FAIR_SHARE;
            row.push(figure(cell.throughput()) + if is_fair { "" } else { "‡" });
            fair.extend(Some(cell.case.contender).filter(|&it| is_fair && it != Contender::Stack));
        }
        row.push(results.ratio(case, &fair).map_or("–".into(), |ratio| ratio.to_string()));
        table.row(row);
    }
    table.with_note(&format!(
        "Million operations a second for `Stack`. The times are those of `Constant`. ‡ marks a \
         slower thread\nthat did under {}% of the mean.",
        Sample::FAIR_SHARE
    ))
}
