//! When each worker ran, for one or more runs on one time axis.

use std::fmt::{self, Formatter};

use super::markup::{Axis, Escaped, NORMAL, frame, rectangle, shortened, text, text_width};
use crate::report::{Report, Turn};

const ROW_HEIGHT: f64 = 22.0;
const AXIS_HEIGHT: f64 = 20.0;
const PLOT_WIDTH: f64 = 680.0;
const INDENT: f64 = 16.0;
const LONGEST_LABEL: usize = 44;

/// Each run comes with its heading.
pub(super) fn draw(runs: &[(String, &Report)]) -> String {
    let workers = || runs.iter().flat_map(|run| &run.1.search.strategies);
    let labels = runs.iter().map(|run| run.0.clone()).chain(workers().map(|it| shortened(&it.name, LONGEST_LABEL)));
    let left = labels.map(|label| text_width(&label, NORMAL)).fold(0.0, f64::max) + 2.0 * INDENT;
    let extent = runs.iter().map(|run| run.1.run.seconds * 1000.0).fold(0.01, f64::max);
    let axis = Axis { left, width: PLOT_WIDTH, extent };
    let bottom = AXIS_HEIGHT + ROW_HEIGHT * (runs.len() + workers().count()) as f64;
    let legend = [
        ("bar other", "reading, grounding"),
        ("bar", "a round"),
        ("bar ahead", "ran ahead, not counted"),
        ("bar winner", "gave the answer"),
    ];
    frame("Wall time in milliseconds", (left + PLOT_WIDTH + INDENT, bottom + AXIS_HEIGHT), &legend, |out| {
        axis.draw(out, AXIS_HEIGHT, bottom, 0.0)?;
        let mut top = AXIS_HEIGHT;
        for (heading, report) in runs {
            draw_run(out, &axis, top, heading, report)?;
            top += ROW_HEIGHT * (1 + report.search.strategies.len()) as f64;
        }
        Ok(())
    })
}

fn draw_run(out: &mut Formatter<'_>, axis: &Axis, top: f64, heading: &str, report: &Report) -> fmt::Result {
    let x = |seconds: f64| axis.x(seconds * 1000.0);
    let row_top = |row: usize| top + ROW_HEIGHT * row as f64;
    // A bar is a little short, so that rounds in a row can be told apart.
    let bar = |row, start, end| [x(start), row_top(row) + 5.0, (x(end) - x(start) - 1.0).max(1.5), ROW_HEIGHT - 10.0];
    let (run, workers) = (&report.run, &report.search.strategies);

    text(out, "strong", (0.0, top + 15.5), heading)?;
    rectangle(out, "bar other", bar(0, 0.0, run.read_seconds + run.ground_seconds))?;
    let (end, height) = (x(run.seconds), ROW_HEIGHT * (1 + workers.len()) as f64 - 6.0);
    writeln!(out, r#"<path class="end" d="M{end:.1} {:.1}v{height:.1}"/>"#, top + 3.0)?;
    for (index, worker) in workers.iter().enumerate() {
        text(out, "", (INDENT, row_top(index + 1) + 15.5), &shortened(&worker.name, LONGEST_LABEL))?;
    }
    for &Turn { strategy, round, start, end, busy } in &run.turns {
        let Some(worker) = workers.get(strategy) else { continue };
        let nodes = round.checked_sub(1).and_then(|index| worker.rounds.get(index));
        let has_won = round == worker.rounds.len() && report.strategy.as_ref() == Some(&worker.name);
        let (class, work) = match nodes {
            Some(nodes) => (if has_won { "bar winner" } else { "bar" }, format!("{nodes} nodes")),
            None => ("bar ahead", "not counted".to_owned()),
        };
        let (name, milliseconds) = (Escaped(&worker.name), busy * 1000.0);
        writeln!(out, r#"<g class="turn"><title>{name}, round {round}: {work}, {milliseconds:.2} ms</title>"#)?;
        rectangle(out, class, bar(strategy + 1, start, end))?;
        writeln!(out, "</g>")?;
    }
    Ok(())
}
