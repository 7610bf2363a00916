//! The `threads` and `growth` commands: how search scales with threads and with nodes.

use anyhow::{Result, ensure};

use super::Measurement;
use crate::output::print;
use crate::planner::{COMPETITION_SCHEDULE, Planner};
use crate::record::Outcome;
use crate::runner::Run;
use crate::statistics::geometric_mean;
use crate::table::{Table, figure, optional_figure};

/// Tasks on which the competition strategies run to their limits.
const TASKS: [&str; 4] = [
    "depots-strips-automatic/12",
    "driverlog-strips-automatic/20",
    "zenotravel-strips-automatic/20",
    "driverlog-time-simple-automatic/20",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The nodes that each strategy may generate
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    node_limit: u64,
    #[command(flatten)]
    measurement: Measurement,
}

#[derive(clap::Args)]
pub struct Threads {
    /// The numbers of threads. Speed-ups are over the first
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    #[command(flatten)]
    arguments: Arguments,
}

impl Arguments {
    fn grid(&self, planners: &[Planner]) -> Result<Vec<Vec<Run>>> {
        let grid = self.measurement.grid(&self.measurement.chosen_tasks(&TASKS)?, planners)?;
        for Run { record, .. } in grid.iter().flatten() {
            let outcome = record.result.name();
            ensure!(record.result == Outcome::NoPlan, "{} did not run to the node limit: {outcome}", record.task);
        }
        Ok(grid)
    }
}

pub fn threads(Threads { threads, arguments }: &Threads) -> Result<()> {
    let Arguments { node_limit, measurement } = arguments;
    ensure!(measurement.options.jobs.get() == 1, "each run needs the machine to itself, so --jobs must be 1");
    let strategies = COMPETITION_SCHEDULE.map(|(name, ..)| name);
    let planners = threads.iter().map(|&count| measurement.limited_search(&strategies, *node_limit, count));
    let grid = arguments.grid(&planners.collect::<Result<Vec<_>>>()?)?;
    let speed_up = |runs: &[Run], column: usize| runs[0].record.seconds / runs[column].record.seconds;

    let mut table = Table::new(["task", "threads", "nodes", "s", "CPU s", "MiB", "speed-up"]);
    for runs in &grid {
        for (column, run @ Run { record, .. }) in runs.iter().enumerate() {
            let counts = [threads[column].to_string(), run.generated()?.to_string()];
            let figures =
                [record.seconds, record.cpu_seconds.unwrap_or_default(), record.peak_mb, speed_up(runs, column)];
            table.push_named(&record.task, counts.into_iter().chain(figures.map(figure)));
        }
    }
    print(table)?;
    for (column, count) in threads.iter().enumerate().skip(1) {
        let mean = optional_figure(geometric_mean(grid.iter().map(|runs| speed_up(runs, column))));
        print(format!("The speed-up with {count} threads, as a geometric mean: {mean}."))?;
    }
    Ok(())
}

pub fn growth(arguments: &Arguments) -> Result<()> {
    let planner = |nodes| arguments.measurement.limited_search(&["MW-Loc"], nodes, 1);
    let (few, many) = (arguments.node_limit / 10, arguments.node_limit);
    let mut table = Table::new(["task", "s", "s at ten times", "ratio", "MiB", "MiB at ten times", "ratio"]);
    for runs in arguments.grid(&[planner(few)?, planner(many)?])? {
        let (first, second) = (&runs[0].record, &runs[1].record);
        let pairs = [(first.seconds, second.seconds), (first.peak_mb, second.peak_mb)];
        table.push_named(&first.task, pairs.into_iter().flat_map(|(few, many)| [few, many, many / few].map(figure)));
    }
    print(format!("MW-Loc, to {few} and to {many} nodes.\n\n{table}"))
}
