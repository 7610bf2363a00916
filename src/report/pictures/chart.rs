//! The Gantt chart: a row for each step, on an axis of time or, in a classical plan, of time steps.

use std::collections::BTreeSet;
use std::fmt::{self, Formatter};

use super::arrows::{Arrow, LEGEND, arrows, head};
use super::markup::{Axis, NORMAL, frame, open_step, rectangle, rounded, shortened, step_name, text, text_width};
use crate::pddl::wording::counted;
use crate::plan::{Plan, Point, Step};

const ROW_HEIGHT: f64 = 22.0;
const BAR_HEIGHT: f64 = 12.0;
const LEAST_BAR_WIDTH: f64 = 3.0;
const AXIS_HEIGHT: f64 = 20.0;
/// The labels and the plot together.
const WIDTH: f64 = 900.0;
const LONGEST_LABEL: usize = 52;

struct Chart<'a> {
    plan: &'a Plan,
    axis: Axis,
}

pub(super) fn draw(plan: &Plan) -> String {
    let digits = plan.steps.len().to_string().len();
    let label = |step: &Step| format!("{:\u{a0}>digits$}. {}", step.id, shortened(&step_name(step), LONGEST_LABEL));
    let left = plan.steps.iter().map(|step| text_width(&label(step), NORMAL)).fold(0.0, f64::max) + 20.0;
    let extent = if plan.makespan > 0.0 { plan.makespan } else { 1.0 };
    let chart = Chart { plan, axis: Axis { left, width: (WIDTH - left).max(WIDTH / 2.0), extent } };
    let (width, bottom) = (left + chart.axis.width + 16.0, AXIS_HEIGHT + ROW_HEIGHT * plan.steps.len() as f64);

    let steps = counted(plan.steps.len(), "step");
    let (title, legend): (_, &[_]) = if plan.temporal {
        let legend = &[("bar critical", "critical path"), ("bar", "other steps"), ("slack", "slack")];
        (format!("{steps}, makespan {}", rounded(plan.makespan)), legend)
    } else {
        (format!("{steps} in {}", counted(plan.makespan as usize, "time step")), LEGEND)
    };
    frame(&title, (width, bottom + AXIS_HEIGHT), legend, |out| {
        chart.axis.draw(out, AXIS_HEIGHT, bottom, if plan.temporal { 0.0 } else { 1.0 })?;
        for step in &plan.steps {
            let y = middle(step);
            open_step(out, step)?;
            rectangle(out, "row", [-4.0, y - ROW_HEIGHT / 2.0, width, ROW_HEIGHT])?;
            text(out, "", (0.0, y + 4.5), &label(step))?;
            chart.draw_bar(out, step)?;
            writeln!(out, "</g>")?;
        }
        chart.draw_arrows(out)
    })
}

/// The height of the middle of a step's row.
fn middle(step: &Step) -> f64 {
    AXIS_HEIGHT + ROW_HEIGHT * (step.id as f64 - 0.5)
}

fn slack(step: &Step) -> Option<f64> {
    step.latest_start.map(|latest| rounded(latest - step.start))
}

fn is_critical(step: &Step) -> bool {
    slack(step) == Some(0.0)
}

impl Chart<'_> {
    fn time(&self, step: &Step, point: Point) -> f64 {
        match (point, self.plan.temporal) {
            (Point::Start, true) | (Point::End, false) => step.start,
            (Point::Start, false) => step.start - 1.0,
            (Point::End, true) => step.start + step.duration,
        }
    }

    fn x(&self, step: &Step, point: Point) -> f64 {
        self.axis.x(self.time(step, point))
    }

    fn draw_bar(&self, out: &mut Formatter<'_>, step: &Step) -> fmt::Result {
        let (left, right, y) = (self.x(step, Point::Start), self.x(step, Point::End), middle(step));
        if let Some(slack) = slack(step).filter(|&slack| slack > 0.0) {
            let latest_end = self.axis.x(self.time(step, Point::End) + slack);
            writeln!(out, r#"<path class="slack" d="M{right:.1} {y:.1}H{latest_end:.1}m0 -4v8"/>"#)?;
        }
        let class = if is_critical(step) { "bar critical" } else { "bar" };
        rectangle(out, class, [left, y - BAR_HEIGHT / 2.0, (right - left).max(LEAST_BAR_WIDTH), BAR_HEIGHT])
    }

    /// Of a temporal plan only the critical path shows, until a step is selected.
    fn draw_arrows(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut critical = BTreeSet::new();
        for ordering in &self.plan.orderings {
            let Some((from, to)) = self.plan.step(ordering.before).zip(self.plan.step(ordering.after)) else {
                continue;
            };
            let Some(points) = ordering.before_point.zip(ordering.after_point) else { continue };
            let room = self.time(to, points.1) - self.time(from, points.0) - ordering.gap.unwrap_or_default();
            if is_critical(from) && is_critical(to) && rounded(room) == 0.0 && critical.insert((from.id, to.id)) {
                self.draw_arrow(out, &Arrow { from, to, conditions: Vec::new() }, points, "critical")?;
            }
        }
        let class = if self.plan.temporal { "on-selection" } else { "faint" };
        for arrow in arrows(self.plan).iter().filter(|arrow| !critical.contains(&(arrow.from.id, arrow.to.id))) {
            // Steps that overlap are joined by their starts, or else by their ends.
            let is_forward =
                |&(from, to): &(Point, Point)| rounded(self.time(arrow.to, to) - self.time(arrow.from, from)) >= 0.0;
            let points = [(Point::End, Point::Start), (Point::Start, Point::Start)].into_iter().find(is_forward);
            self.draw_arrow(out, arrow, points.unwrap_or((Point::End, Point::End)), class)?;
        }
        Ok(())
    }

    /// Along the first step's row, then down or up to the second's bar.
    fn draw_arrow(&self, out: &mut Formatter<'_>, arrow: &Arrow, points: (Point, Point), class: &str) -> fmt::Result {
        let (x0, y0) = (self.x(arrow.from, points.0), middle(arrow.from));
        let x1 = self.x(arrow.to, points.1) + if points.1 == Point::Start { LEAST_BAR_WIDTH / 2.0 } else { 0.0 };
        let y1 = middle(arrow.to) - (BAR_HEIGHT / 2.0).copysign(middle(arrow.to) - y0);
        arrow.open(out, class)?;
        writeln!(out, r#"<path d="M{x0:.1} {y0:.1}H{x1:.1}V{y1:.1}"/>"#)?;
        head(out, (x1, y1), y1 > y0)?;
        writeln!(out, "</g>")
    }
}
