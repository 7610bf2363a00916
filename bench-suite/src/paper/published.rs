//! The figures that ours are set beside, from the files in `published/`.

use crate::table::Table;

/// Takes a file's name without its extension.
macro_rules! published {
    ($name:literal) => {
        $crate::paper::published::Published::parse(include_str!(concat!("../../published/", $name, ".csv")))
    };
}
pub(super) use published;

pub struct Published {
    header: Vec<&'static str>,
    /// Each row's name and its other cells.
    pub rows: Vec<(&'static str, Vec<&'static str>)>,
}

impl Published {
    pub fn parse(text: &'static str) -> Self {
        let mut lines = text.lines();
        let header = lines.next().unwrap_or_default().split(',').collect();
        let rows = lines.filter_map(|line| line.split_once(',')).map(|(name, rest)| (name, rest.split(',').collect()));
        Self { header, rows: rows.collect() }
    }

    /// The names of the columns after the first.
    pub fn columns(&self) -> &[&'static str] {
        &self.header[1..]
    }

    /// An empty table with the same columns.
    pub fn table(&self) -> Table {
        Table::new(&self.header)
    }
}
