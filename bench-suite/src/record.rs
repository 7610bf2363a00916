//! The record of one run, and the files that keep such records.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// The version of the JSON records. Later versions may add keys without changing it.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Solved,
    /// A validator rejected the plan.
    Invalid,
    Unsolvable,
    /// The planner gave up.
    #[default]
    NoPlan,
    Timeout,
    OutOfMemory,
    Unsupported,
    Error,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Invalid => "INVALID",
            Self::Unsolvable => "unsolvable",
            Self::NoPlan => "no-plan",
            Self::Timeout => "timeout",
            Self::OutOfMemory => "out-of-memory",
            Self::Unsupported => "unsupported",
            Self::Error => "ERROR",
        }
    }
}

/// One planner on one task. The fields down to `makespan` are also the columns of a CSV file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    pub planner: String,
    pub suite: String,
    /// `DOMAIN/INSTANCE`.
    pub task: String,
    pub result: Outcome,
    pub seconds: f64,
    pub peak_mb: f64,
    pub steps: Option<u64>,
    /// Only of a temporal task.
    pub makespan: Option<f64>,
    pub cpu_seconds: Option<f64>,
    /// The value that VAL gives the plan.
    pub metric: Option<f64>,
    pub generated: Option<u64>,
    pub explored: Option<u64>,
    /// The strategy that found the plan.
    pub strategy: Option<String>,
    /// The validators that accepted the plan.
    #[serde(default)]
    pub accepted_by: Vec<String>,
    /// What the planner or a validator said of a failure.
    pub message: Option<String>,
}

impl Record {
    pub fn is_solved(&self) -> bool {
        self.result == Outcome::Solved
    }
}

/// The domain and the instance in a task's name.
pub fn split_task(task: &str) -> (&str, &str) {
    task.rsplit_once('/').unwrap_or((task, ""))
}

/// What a JSON file holds.
#[derive(Serialize, Deserialize)]
pub struct Records {
    format: u32,
    time_limit: f64,
    jobs: usize,
    /// Each planner as it was described on the command line.
    planners: Vec<String>,
    pub runs: Vec<Record>,
}

impl Records {
    pub fn new(time_limit: f64, jobs: usize, planners: Vec<String>, runs: Vec<Record>) -> Self {
        Self { format: FORMAT, time_limit, jobs, planners, runs }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        fs::write(path, serde_json::to_string_pretty(self)? + "\n")
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

/// Reads saved JSON records, or a CSV file of records.
pub fn load(path: &Path) -> Result<Vec<Record>> {
    let read = || parse(&fs::read_to_string(path)?);
    read().with_context(|| format!("cannot read the records in {}", path.display()))
}

fn parse(text: &str) -> Result<Vec<Record>> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }

    if !text.trim_start().starts_with('{') {
        return Ok(csv::Reader::from_reader(text.as_bytes()).deserialize().collect::<Result<_, _>>()?);
    }
    let Version { format } = serde_json::from_str(text)?;
    ensure!(format == FORMAT, "they have format {format}, and this version reads format {FORMAT}");
    Ok(serde_json::from_str::<Records>(text)?.runs)
}
