//! The `report` command: the tables of saved records.

use std::path::PathBuf;

use anyhow::Result;

use crate::record::{self, Record, distinct};
use crate::suite::Selection;
use crate::summary::View;

#[derive(clap::Args)]
pub struct Arguments {
    /// JSON or CSV records. Where two have the same planner and task, the later one counts
    #[arg(required = true)]
    records: Vec<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    view: View,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let mut records: Vec<Record> = Vec::new();
    for path in &arguments.records {
        for record in record::load(path)? {
            match records.iter_mut().find(|earlier| earlier.planner == record.planner && earlier.task == record.task) {
                Some(earlier) => *earlier = record,
                None => records.push(record),
            }
        }
    }
    let tasks = arguments.selection.apply(distinct(records.iter().map(|record| record.task.clone())), |task| task)?;
    records.retain(|record| tasks.contains(&record.task));
    arguments.view.print(&records, arguments.view.load_saved()?)
}
