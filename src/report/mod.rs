//! What a run came to, and its forms as text, JSON and pictures.

mod comparison;
mod pictures;
mod search;
mod text;

use serde::{Deserialize, Serialize};

pub use self::comparison::Comparison;
pub use self::search::{Outcome, Search, StrategyReport, Turn};
use crate::pddl::{Diagnostic, Severity};
use crate::plan::Plan;
use crate::portfolio::coordinator::Schedule;

/// The version of the JSON. Keys may be added within a version, but none is removed or changes its meaning.
const FORMAT: u32 = 1;

/// The result of one run. Its serde form is the JSON of `--format json`, and saved reports can be read back.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the JSON: 1.
    pub format: u32,
    /// How the run ended.
    pub status: Status,
    /// Why there is no plan, in a sentence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The domain's name, if it was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
    /// The problem's name, if it was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    /// The worker that found the plan, or proved that there is none.
    pub strategy: Option<String>,
    /// The schedule that the workers ran under.
    pub schedule: Schedule,
    /// Whether everything outside `run` would be the same in another run, with any number of threads.
    pub reproducible: bool,
    /// The plan, if the status is [`Status::Solved`].
    pub plan: Option<Plan>,
    /// The search for the first plan.
    pub search: Search,
    /// Errors and warnings about the input.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diagnostics: Vec<Diagnostic>,
    /// Sentences about workers that failed, were retired or were left out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// What differs from run to run.
    pub run: Run,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// There is a valid plan.
    Solved,
    /// It is proved that no plan exists.
    Unsolvable,
    /// Every worker reached its node limit, or ended a search that proves nothing.
    NodeLimit,
    /// The time limit passed.
    TimeLimit,
    /// The memory limit was reached, or the task is too large to ground.
    MemoryLimit,
    /// The run was cancelled.
    Interrupted,
    /// A file is unreadable, or is not correct PDDL.
    InvalidInput,
    /// The PDDL is correct, but the planner or every chosen worker does not support it.
    Unsupported,
    /// A fault in the planner, such as a plan that fails validation.
    InternalError,
}

impl Status {
    /// The status that these diagnostics force on a run, if they are more than warnings.
    pub fn of_diagnostics(diagnostics: &[Diagnostic]) -> Option<Self> {
        let has = |severity| diagnostics.iter().any(|diagnostic| diagnostic.severity() == severity);
        if has(Severity::Error) {
            Some(Self::InvalidInput)
        } else {
            has(Severity::Unsupported).then_some(Self::Unsupported)
        }
    }
}

/// Times and sizes. Times are in seconds of wall time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Run {
    /// From the start of the run to the report.
    pub seconds: f64,
    /// From the start of the run until the files had been read and checked.
    pub read_seconds: f64,
    /// Grounding.
    pub ground_seconds: f64,
    /// Searching, with the workers' preprocessing.
    pub search_seconds: f64,
    /// Scheduling and validating the first plan.
    pub finish_seconds: f64,
    /// Processor time over all threads. Only the command line measures it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_seconds: Option<f64>,
    /// The process's peak resident memory in MiB. Only the command line measures it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_mb: Option<u64>,
    /// The most workers that were allowed to run at one time.
    pub threads: usize,
    /// When each worker ran in the search for the first plan, by start.
    pub turns: Vec<Turn>,
    /// In an anytime run, each plan in turn, from the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub improvements: Vec<Improvement>,
}

/// One plan of an anytime run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Improvement {
    /// When it was found, from the start of the run.
    pub seconds: f64,
    /// The worker that found it.
    pub strategy: String,
    /// Its metric; in a task with none its makespan, or in a classical task its number of steps.
    pub value: f64,
}

/// A way to write a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The plan file of the planning competitions.
    #[default]
    Ipc,
    /// Like `Ipc`, but a classical plan has time steps too.
    Parallel,
    /// Like `Parallel`, with comment lines on what each step needs and from whom, and on what it must follow.
    Links,
    /// The whole report.
    Json,
    /// The partial order, for Graphviz.
    Dot,
    /// A picture: the causal links of a classical plan, or the Gantt chart of a temporal one.
    Svg,
    /// A self-contained page to explore the plan and the search in.
    Html,
    /// What ROSPlan, PlanSys2 and the PDDL extension of VS Code read.
    Popf,
}

impl Report {
    /// The report of a run that ended before any search, for a caller that reads files itself.
    pub fn without_plan(status: Status, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::new(status) }
    }

    pub(crate) fn new(status: Status) -> Self {
        Self {
            format: FORMAT,
            status,
            reason: None,
            domain: None,
            problem: None,
            strategy: None,
            schedule: Schedule::default(),
            reproducible: !matches!(status, Status::TimeLimit | Status::MemoryLimit | Status::Interrupted),
            plan: None,
            search: Search::default(),
            diagnostics: Vec::new(),
            warnings: Vec::new(),
            run: Run::default(),
        }
    }

    /// The report in a format. With no plan, all formats but JSON and HTML are empty.
    pub fn render(&self, format: Format) -> String {
        match (format, &self.plan) {
            (Format::Json, _) => json(self),
            (Format::Html, _) => pictures::html(self),
            (_, None) => String::new(),
            (Format::Ipc, Some(plan)) => plan.to_string(),
            (Format::Parallel, Some(plan)) => text::Parallel(plan).to_string(),
            (Format::Links, Some(plan)) => text::Links(plan).to_string(),
            (Format::Popf, Some(plan)) => text::Popf(self, plan).to_string(),
            (Format::Dot, Some(plan)) => pictures::dot(plan),
            (Format::Svg, Some(plan)) => pictures::svg(plan),
        }
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("a report has only string keys") + "\n"
}

/// Seconds to the microsecond, which is all that a clock reading is worth.
pub(crate) fn seconds(time: std::time::Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}
