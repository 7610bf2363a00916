//! Measurements of speed, memory and limits, one for each command.

pub mod limits;
pub mod node_rate;
pub mod phases;
pub mod scaling;

use anyhow::Result;

use crate::planner::Planner;
use crate::runner::Options;
use crate::suite::{Selection, Task, ipc3_task};

/// The chosen ones of some tasks of the third competition.
fn chosen_tasks(names: &[&str], selection: &Selection, options: &Options) -> Result<Vec<Task>> {
    let names = selection.apply(names.to_vec(), |name| name)?;
    names.iter().map(|name| ipc3_task(name, options.tasks.as_deref())).collect()
}

/// popfolio with these strategies, each under the same node limit.
fn limited_search(options: &Options, strategies: &[&str], nodes: u64, threads: usize) -> Result<Planner> {
    let members: Vec<_> = strategies.iter().map(|name| format!("{name}:{nodes}")).collect();
    Ok(options.planner(&format!("--threads {threads} --strategies {}", members.join(",")))?.counting_nodes())
}
