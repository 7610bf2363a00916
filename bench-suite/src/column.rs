//! Records grouped by planner, for comparisons task by task.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::Result;

use crate::record::{self, Record, distinct};

/// A ratio up to this is a tie: planners differ in the gaps that they leave between steps.
pub const EQUAL_WITHIN: f64 = 1.001;

/// One planner's records, by task.
pub struct Column {
    pub name: String,
    records: HashMap<String, Record>,
}

impl Column {
    pub fn load(paths: &[PathBuf]) -> Result<Vec<Self>> {
        let mut columns = Vec::new();
        for path in paths {
            columns.extend(Self::split(&record::load(path)?));
        }
        Ok(columns)
    }

    pub fn split(records: &[Record]) -> Vec<Self> {
        let column = |name: &String| Self {
            name: name.clone(),
            records: records.iter().filter(|it| it.planner == *name).map(|it| (it.task.clone(), it.clone())).collect(),
        };
        distinct(records.iter().map(|record| &record.planner)).into_iter().map(column).collect()
    }

    /// A planner that has, on each task, the least time, memory, steps and makespan of any that solved it.
    pub fn best_of(columns: &[Self]) -> Self {
        let mut records: HashMap<String, Record> = HashMap::new();
        for record in columns.iter().flat_map(Self::all) {
            let unmeasured = Record { generated: None, metric: None, ..record.clone() };
            let best = records.entry(record.task.clone()).or_insert_with(|| unmeasured.clone());
            if !best.is_solved() {
                *best = unmeasured;
            } else if record.is_solved() {
                best.seconds = best.seconds.min(record.seconds);
                best.peak_mb = best.peak_mb.min(record.peak_mb);
                best.steps = best.steps.into_iter().chain(record.steps).min();
                best.makespan = best.makespan.into_iter().chain(record.makespan).reduce(f64::min);
            }
        }
        Self { name: "best".to_owned(), records }
    }

    pub fn solved(&self, task: &str) -> Option<&Record> {
        self.records.get(task).filter(|record| record.is_solved())
    }

    pub fn has(&self, task: &str) -> bool {
        self.records.contains_key(task)
    }

    pub fn all(&self) -> impl Iterator<Item = &Record> {
        self.records.values()
    }

    pub fn among<'a>(&'a self, tasks: &'a [&str]) -> impl Iterator<Item = &'a Record> {
        tasks.iter().filter_map(|&task| self.records.get(task))
    }
}
