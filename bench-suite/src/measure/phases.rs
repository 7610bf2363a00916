//! The `phases` command: where a run's time goes, and grounding beside Fast Downward's translator.

use anyhow::{Context, Result, ensure};

use crate::record::{Outcome, split_task};
use crate::runner::{Options, Run, Runner, parse_seconds};
use crate::statistics::geometric_mean;
use crate::suite::{Selection, Sources};
use crate::table::{Table, figure, optional_figure};

const TRANSLATOR: &str = "translator=fast-downward.py --translate {domain} {problem}";

#[derive(clap::Args)]
pub struct Arguments {
    /// Suites, as for `run`
    #[arg(default_value = "ipc3-strips")]
    suites: Vec<String>,
    /// popfolio's arguments. The default ones stop the search at once
    #[arg(short, long, allow_hyphen_values = true, default_value = "--strategies UCPOP:1 --heuristic UCPOP")]
    planner: String,
    /// Run Fast Downward's translator too, and compare the whole processes
    #[arg(long)]
    translator: bool,
    /// List every task, not only each domain's slowest
    #[arg(long)]
    each: bool,
    /// The wall time of a run
    #[arg(short, long, value_name = "SECONDS", default_value = "120", value_parser = parse_seconds)]
    time_limit: f64,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    selection: Selection,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let options = &arguments.options;
    let sources = Sources::new(options.tasks.as_deref(), 0)?;
    let tasks = arguments.selection.apply(sources.load_all(&arguments.suites)?, |task| &task.name)?;
    let mut planners = vec![options.planner(&arguments.planner)?.counting_nodes()];
    if arguments.translator {
        planners.push(options.planner(TRANSLATOR)?);
    }
    let grid = Runner::new(options, arguments.time_limit).grid(&tasks, &planners)?;

    let mut preparations = Vec::new();
    for runs in &grid {
        let (phases, task) = (runs[0].report().run, &runs[0].record.task);
        let seconds = phases.read_seconds.zip(phases.ground_seconds).map(|(read, ground)| read + ground);
        let outcome = runs[0].record.result.name();
        preparations.push((seconds.with_context(|| format!("{task} has no times of phases: {outcome}"))?, task));
        if let Some(translator) = runs.get(1) {
            let has_worked = translator.exit_code == Some(0) || translator.record.result == Outcome::Timeout;
            ensure!(has_worked, "the translator failed on {task}");
        }
    }

    let header =
        ["task", "read ms", "ground ms", "search ms", "finish ms", "process ms", "MiB", "translator ms", "faster"];
    let mut table = Table::new(header);
    let is_same_group = |a: &Vec<Run>, b: &Vec<Run>| {
        !arguments.each && split_task(&a[0].record.task).0 == split_task(&b[0].record.task).0
    };
    for group in grid.chunk_by(is_same_group) {
        if let Some(slowest) = group.iter().max_by(|a, b| a[0].record.seconds.total_cmp(&b[0].record.seconds)) {
            table.push_named(&slowest[0].record.task, row(slowest));
        }
    }
    println!("{table}");
    if let Some((seconds, task)) = preparations.iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
        println!("Reading and grounding take longest on {task}: {} ms.", figure(seconds * 1000.0));
    }
    let speed_ups = || grid.iter().filter_map(|runs| speed_up(runs));
    if let Some((mean, least)) = geometric_mean(speed_ups()).zip(speed_ups().reduce(f64::min)) {
        let timeouts = grid.iter().filter(|runs| runs[1].record.result == Outcome::Timeout).count();
        println!(
            "Faster than the translator: {} times as a geometric mean, and {} at least.",
            figure(mean),
            figure(least)
        );
        if timeouts > 0 {
            println!("These are lower bounds: the translator reached the time limit on {timeouts} tasks.");
        }
    }
    Ok(())
}

fn speed_up(runs: &[Run]) -> Option<f64> {
    Some(runs.get(1)?.record.seconds / runs[0].record.seconds)
}

fn row(runs: &[Run]) -> Vec<String> {
    let (phases, record) = (runs[0].report().run, &runs[0].record);
    let milliseconds = |seconds: Option<f64>| optional_figure(seconds.map(|seconds| seconds * 1000.0));
    let times = [phases.read_seconds, phases.ground_seconds, phases.search_seconds, phases.finish_seconds];
    let mut row = times.map(milliseconds).to_vec();
    row.extend([milliseconds(Some(record.seconds)), figure(record.peak_mb)]);
    row.extend([milliseconds(runs.get(1).map(|run| run.record.seconds)), optional_figure(speed_up(runs))]);
    row
}
