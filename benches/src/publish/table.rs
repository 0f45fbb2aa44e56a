//! Markdown tables that also line up in a terminal.

use std::fmt;

/// A table whose first column is aligned left and whose others are aligned right.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    text_columns: usize,
}

impl Table {
    /// Starts a table with the given column titles.
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { header: strings(header), rows: Vec::new(), text_columns: 1 }
    }

    /// Aligns the first `count` columns left.
    #[must_use]
    pub fn with_text_columns(self, count: usize) -> Self {
        Self { text_columns: count, ..self }
    }

    /// Adds a row.
    ///
    /// # Panics
    ///
    /// Unless there is one cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        let cells = strings(cells);
        assert_eq!(cells.len(), self.header.len(), "a row needs one cell for each column");
        self.rows.push(cells);
    }

    /// The table and a note below it, or nothing if it has no rows.
    pub fn with_note(&self, note: &str) -> String {
        if self.is_empty() { String::new() } else { format!("{self}\n{note}\n") }
    }

    /// Whether the table has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn width(&self, column: usize) -> usize {
        let rows = self.rows.iter().chain([&self.header]);
        rows.map(|row| row[column].chars().count()).fold(3, usize::max)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: Vec<_> = (0..self.header.len()).map(|column| self.width(column)).collect();
        let is_text = |column| column < self.text_columns;
        let rule = widths
            .iter()
            .enumerate()
            .map(|(column, width)| "-".repeat(width - 1) + if is_text(column) { "-" } else { ":" });
        for row in [&self.header, &rule.collect()].into_iter().chain(&self.rows) {
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                if is_text(column) {
                    write!(f, "| {cell:<width$} ")?;
                } else {
                    write!(f, "| {cell:>width$} ")?;
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

fn strings(cells: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    cells.into_iter().map(|cell| cell.to_string()).collect()
}

/// Puts a heading above `body`, unless that is empty.
pub fn heading(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("## {title}\n\n{}\n\n", body.trim()) }
}

/// Writes a measured number with about three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.1.. => 2,
        0.001.. => 3,
        _ => 5,
    };
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let mut table = Table::new(["Stack", "µs"]);
        table.row(["a", "1234"]);
        assert_eq!(table.to_string(), "| Stack |   µs |\n| ----- | ---: |\n| a     | 1234 |\n");
    }

    #[test]
    fn figures_keep_about_three_digits() {
        let written = [0.0, 0.0123, 1.234, 12.34, 99.99, 1234.0].map(figure);
        assert_eq!(written, ["0", "0.012", "1.23", "12.3", "100", "1234"]);
    }
}
