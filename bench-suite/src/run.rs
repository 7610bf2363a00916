//! The `run` command: planners side by side on suites.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::planner::Planner;
use crate::record::Records;
use crate::runner::{Options, Runner, parse_seconds};
use crate::suite::{Selection, Sources};
use crate::summary::View;

#[derive(clap::Args)]
pub struct Arguments {
    /// Suites: ipc3-strips, ipc3-simple-time, ipc3-time, ipc3-numeric, ipc2011-classical, ipc2011-temporal, adl,
    /// derived, timed-literals, large; the generated gripper, logistics, link-chain; or files with a domain and a
    /// problem on each line
    #[arg(default_values = ["gripper", "logistics", "link-chain"])]
    suites: Vec<String>,
    /// A planner, as '[NAME=][PROGRAM] [ARGUMENT...]'; repeat it for more. PROGRAM is a popfolio binary; or vhpop,
    /// kairos, lama-first or lpg, on PATH; or any program that is given {domain}, {problem} and perhaps {plan}
    #[arg(short, long, allow_hyphen_values = true, default_value = "popfolio")]
    planner: Vec<String>,
    /// The wall time of a run
    #[arg(short, long, value_name = "SECONDS", default_value = "10", value_parser = parse_seconds)]
    time_limit: f64,
    /// Also record popfolio's node counts and winning strategy, by asking it for JSON
    #[arg(long)]
    count_nodes: bool,
    /// Save the records as JSON
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The seed of the generated suites
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    view: View,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let Arguments { options, time_limit, view, .. } = arguments;
    let sources = Sources::new(options.tasks.as_deref(), arguments.seed)?;
    let tasks = arguments.selection.apply(sources.load_all(&arguments.suites)?, |task| &task.name)?;
    let planners = planners(arguments)?;
    let saved = view.load_saved()?;

    let runs = Runner::new(options, *time_limit).grid(&tasks, &planners)?;
    let runs = runs.into_iter().flatten().map(|run| run.record).collect();
    let records = Records::new(*time_limit, options.jobs.get(), arguments.planner.clone(), runs);
    // The runs are dear, so a failure to keep them in one way must not stop the other.
    let printed = view.print(&records.runs, saved);
    if let Some(path) = &arguments.output {
        records.save(path)?;
    }
    printed?;
    let faults = records.runs.iter().filter(|run| run.result.is_fault()).count();
    ensure!(faults == 0, "{faults} of the runs ended in an invalid plan or an error");
    Ok(())
}

/// The planners, under names that differ.
fn planners(arguments: &Arguments) -> Result<Vec<Planner>> {
    let mut planners: Vec<Planner> = Vec::new();
    for description in &arguments.planner {
        let mut planner = arguments.options.planner(description)?;
        if planners.iter().any(|earlier| earlier.name == planner.name) {
            planner.name += &format!("#{}", planners.len() + 1);
        }
        planners.push(if arguments.count_nodes { planner.counting_nodes() } else { planner });
    }
    Ok(planners)
}
