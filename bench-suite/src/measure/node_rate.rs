//! The `node-rate` command: the time and memory of a fixed number of nodes, beside VHPOP's.

use anyhow::{Result, ensure};

use super::Measurement;
use crate::output::print;
use crate::planner::COMPETITION_RANKING;
use crate::record::{Outcome, Record};

use crate::statistics::geometric_mean;

use crate::table::{Table, figure, optional_figure};

/// Tasks that VHPOP does not solve in 200,000 nodes with either strategy.
const TASKS: [&str; 10] = [
    "depots-strips-automatic/5",
    "depots-strips-automatic/12",
    "driverlog-strips-automatic/16",
    "zenotravel-strips-automatic/15",
    "freecell-strips-automatic/3",
    "satellite-strips-automatic/20",
    "depots-time-simple-automatic/5",
    "driverlog-time-simple-automatic/16",
    "rovers-time-simple-automatic/9",
    "zenotravel-time-simple-automatic/15",
];
const STRATEGIES: [&str; 2] = ["MW-Loc", "LCFR-Loc-Conf"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The nodes that a search may generate
    #[arg(long, value_name = "N", default_value_t = 200_000)]
    node_limit: u64,
    /// Run popfolio alone
    #[arg(long)]
    no_vhpop: bool,
    #[command(flatten)]
    measurement: Measurement,
}

/// VHPOP's time and memory for a node, over ours.
struct Ratios {
    time: f64,
    /// Absent if either found a plan early, since memory is not in proportion to nodes.
    memory: Option<f64>,
    is_lower_bound: bool,
    is_temporal: bool,
}

impl Ratios {
    fn new(ours: &Record, theirs: &Record, limit: u64, is_temporal: bool) -> Self {
        let seconds_per_node = |record: &Record| record.seconds / record.generated.unwrap_or(limit) as f64;
        Self {
            time: seconds_per_node(theirs) / seconds_per_node(ours),
            memory: (!ours.is_solved() && !theirs.is_solved()).then(|| theirs.peak_mb / ours.peak_mb),
            is_lower_bound: theirs.result == Outcome::Timeout,
            is_temporal,
        }
    }
}

fn bounded(value: Option<f64>, is_lower_bound: bool) -> String {
    format!("{}{}", if is_lower_bound && value.is_some() { "≥ " } else { "" }, optional_figure(value))
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let Arguments { node_limit, measurement, .. } = arguments;
    let tasks = measurement.chosen_tasks(&TASKS)?;
    let mut planners = Vec::new();
    for strategy in STRATEGIES {
        planners.push(measurement.limited_search(&[strategy], *node_limit, 1)?);
        if !arguments.no_vhpop {
            let vhpop = format!("vhpop -g -h {COMPETITION_RANKING} -f {strategy} -l {node_limit}");
            planners.push(measurement.options.planner(&vhpop)?);
        }
    }
    let grid = measurement.grid(&tasks, &planners)?;

    let header = ["task", "strategy", "nodes", "s", "MiB", "nodes/s", "VHPOP s", "VHPOP MiB", "faster", "smaller"];
    let (mut table, mut all_ratios, mut rates) = (Table::new(header), Vec::new(), Vec::new());
    for (task, runs) in tasks.iter().zip(&grid) {
        for (strategy, pair) in STRATEGIES.iter().zip(runs.chunks(planners.len() / STRATEGIES.len())) {
            let ours = &pair[0].record;
            let generated = pair[0].generated()?;
            let rate = generated as f64 / ours.seconds;
            rates.push(rate);
            let mut row = vec![strategy.to_string(), generated.to_string()];
            row.extend([ours.seconds, ours.peak_mb, rate].map(figure));
            if let Some(theirs) = pair.get(1).map(|run| &run.record) {
                ensure!(
                    theirs.generated.is_some() || theirs.result == Outcome::Timeout,
                    "VHPOP failed on {}",
                    task.name
                );
                let ratios = Ratios::new(ours, theirs, *node_limit, task.is_temporal);
                let figures = [Some(theirs.seconds), Some(theirs.peak_mb), Some(ratios.time), ratios.memory];
                row.extend(figures.map(|value| bounded(value, ratios.is_lower_bound)));
                all_ratios.push(ratios);
            }
            table.push_named(&task.name, row);
        }
    }
    print(format!("{table}\nNodes a second, as a geometric mean: {}.", optional_figure(geometric_mean(rates))))?;
    if !arguments.no_vhpop {
        print(format!("\n{}", summary(&all_ratios)))?;
    }
    Ok(())
}

fn summary(ratios: &[Ratios]) -> Table {
    let mut table = Table::new(["rows", "faster, geometric mean", "faster, least", "smaller, geometric mean"]);
    for (name, kinds) in [("all", &[false, true][..]), ("STRIPS", &[false]), ("durative", &[true])] {
        let rows = || ratios.iter().filter(|row| kinds.contains(&row.is_temporal));
        let Some(least) = rows().min_by(|first, second| first.time.total_cmp(&second.time)) else { continue };
        let is_lower_bound = rows().any(|row| row.is_lower_bound);
        let cells = [
            bounded(geometric_mean(rows().map(|row| row.time)), is_lower_bound),
            bounded(Some(least.time), least.is_lower_bound),
            bounded(geometric_mean(rows().filter_map(|row| row.memory)), is_lower_bound),
        ];
        table.push_named(name, cells);
    }
    table
}
