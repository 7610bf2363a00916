//! Figure 1: five strategies in the link-chain domain.

use std::fs;

use anyhow::{Context, Result};

use super::chart::{self, Panel};
use super::{Laboratory, count_timeouts, nodes_to_plan};
use crate::generate::Generator;
use crate::output::print;
use crate::statistics::mean;
use crate::table::{Table, optional_figure};

/// From the best to the worst in the paper, where the first two generate the same number of plans.
const STRATEGIES: [&str; 5] = ["LCFR-Loc-Conf", "LCFR-Conf", "LCFR", "LCFR-Loc", "UCPOP"];
const TASKS_OF_A_SIZE: u64 = 10;
const LARGEST_SIZE: u32 = 20;

/// Means over the tasks of one size.
struct Point {
    size: u32,
    nodes: f64,
    milliseconds: f64,
}

/// A strategy's points, up to the first size with a task that it does not solve.
fn curve(laboratory: &Laboratory, strategy: &str, timeouts: &mut usize) -> Result<Vec<Point>> {
    let scratch = tempfile::tempdir()?;
    let planner = [laboratory.strategy(strategy, laboratory.node_limit(), "UCPOP")];
    let mut points = Vec::new();
    for size in 2..=LARGEST_SIZE {
        let generate = |seed: u64| Generator::LinkChain.write(size, seed, &scratch.path().join(seed.to_string()));
        let tasks = (0..TASKS_OF_A_SIZE).map(generate).collect::<Result<Vec<_>>>()?;
        let runs: Vec<_> = laboratory.grid(&tasks, &planner)?.into_iter().flatten().collect();
        *timeouts += count_timeouts(&runs);
        let Some(counts) = runs.iter().map(nodes_to_plan).collect::<Option<Vec<_>>>() else { break };
        let nodes = mean(counts.iter().map(|&count| count as f64));
        let milliseconds = mean(runs.iter().map(|run| run.record.seconds * 1000.0));
        points.extend(nodes.zip(milliseconds).map(|(nodes, milliseconds)| Point { size, nodes, milliseconds }));
    }
    Ok(points)
}

/// Whether `first` gets further than `second`, or as far with fewer nodes.
fn is_better(first: &[Point], second: &[Point]) -> bool {
    let reach = |curve: &[Point]| curve.last().map(|point| (point.size, -point.nodes));
    reach(first) > reach(second)
}

pub fn figure(laboratory: &Laboratory) -> Result<()> {
    let mut timeouts = 0;
    let curves =
        STRATEGIES.iter().map(|strategy| curve(laboratory, strategy, &mut timeouts)).collect::<Result<Vec<_>>>()?;
    let panel = |title, value: fn(&Point) -> f64| Panel {
        title,
        curves: curves.iter().map(|curve| curve.iter().map(|point| (point.size, value(point))).collect()).collect(),
    };
    let panels = [panel("Planning time in ms", |point| point.milliseconds), panel("Generated plans", |it| it.nodes)];
    let path = &laboratory.arguments.figure;
    fs::write(path, chart::draw(&panels, &STRATEGIES, "Goals"))
        .with_context(|| format!("cannot write {}", path.display()))?;

    let mut table = Table::new(["goals"].into_iter().chain(STRATEGIES));
    for size in (2..=LARGEST_SIZE).step_by(2) {
        let nodes = |curve: &Vec<Point>| curve.iter().find(|point| point.size == size).map(|point| point.nodes);
        table.push_named(size, curves.iter().map(nodes).map(optional_figure));
    }
    let is_as_published =
        is_better(&curves[0], &curves[2]) && curves[1..].is_sorted_by(|first, next| is_better(first, next));
    print(format!(
        "## Figure 1: link-chain\n\nMean generated plans, where all {TASKS_OF_A_SIZE} tasks are solved.\n\n{table}"
    ))?;
    print(format!("The strategies {} as in the paper.\n", if is_as_published { "rank" } else { "do not rank" }))?;
    laboratory.warn_of_timeouts(timeouts)
}
