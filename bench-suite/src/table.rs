//! Markdown tables whose columns also line up as plain text.

use std::fmt;

pub struct Table {
    /// The header, then the body.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        let mut table = Self { rows: Vec::new() };
        table.push(header);
        table
    }

    /// Adds a row. One that is short ends in empty cells.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// Adds a row with a heading of its own.
    pub fn push_named(&mut self, name: impl ToString, cells: impl IntoIterator<Item = String>) {
        self.push([name.to_string()].into_iter().chain(cells));
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].get(column).map_or("", String::as_str)
    }
}

/// Columns that are empty below the header are left out. The table ends with a line break.
impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let rows = 0..self.rows.len();
        let columns: Vec<(usize, usize)> = (0..self.rows[0].len())
            .filter(|&column| rows.clone().skip(1).any(|row| !self.cell(row, column).is_empty()))
            .map(|column| (column, rows.clone().map(|row| self.cell(row, column).chars().count()).fold(1, usize::max)))
            .collect();
        for row in rows {
            for &(column, width) in &columns {
                write!(formatter, "| {:width$} ", self.cell(row, column))?;
            }
            writeln!(formatter, "|")?;
            if row == 0 {
                columns.iter().try_for_each(|&(_, width)| write!(formatter, "|{}", "-".repeat(width + 2)))?;
                writeln!(formatter, "|")?;
            }
        }
        Ok(())
    }
}

/// A number to about three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 4.0) };
    format!("{value:.*}", decimals as usize)
}

/// The same, or an empty cell.
pub fn optional_figure(value: Option<f64>) -> String {
    value.map_or_else(String::new, figure)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_and_empty_ones_go() {
        let mut table = Table::new(["task", "unused", "s"]);
        table.push_named("a", [String::new(), figure(0.012345)]);
        table.push(["longer"]);
        let expected = "| task   | s      |\n|--------|--------|\n| a      | 0.0123 |\n| longer |        |\n";
        assert_eq!(table.to_string(), expected);
    }
}
