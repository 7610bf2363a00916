//! Plans as the lines of text that other tools read.

use std::fmt::{self, Display, Formatter};

use super::Report;
use crate::plan::Plan;
use crate::time::Time;

/// The plan file of the planning competitions, which is `--format ipc`.
impl Display for Plan {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        if self.temporal {
            return write_timed_steps(self, false, formatter);
        }
        self.steps.iter().try_for_each(|step| writeln!(formatter, "{step}"))?;
        write_cost(self, formatter)
    }
}

pub(super) struct Parallel<'a>(pub(super) &'a Plan);

impl Display for Parallel<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let Self(plan) = self;
        if plan.temporal {
            return plan.fmt(formatter);
        }
        plan.steps.iter().try_for_each(|step| writeln!(formatter, "{}: {step}", step.start))?;
        write_cost(plan, formatter)
    }
}

/// The readers of this format want the comments first, no blank line, and a duration on every step.
pub(super) struct Popf<'a>(pub(super) &'a Report, pub(super) &'a Plan);

impl Display for Popf<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let Self(report, plan) = self;
        writeln!(formatter, ";;;; Solution Found")?;
        writeln!(formatter, "; States evaluated: {}", report.search.generated)?;
        let cost = plan.metric.unwrap_or(if plan.temporal { plan.makespan } else { plan.cost });
        writeln!(formatter, "; Cost: {cost:.3}")?;
        writeln!(formatter, "; Time {:.2}", report.run.seconds)?;
        write_timed_steps(plan, true, formatter)
    }
}

fn write_cost(plan: &Plan, formatter: &mut Formatter<'_>) -> fmt::Result {
    let has_action_costs = plan.cost != plan.steps.len() as f64 || plan.metric == Some(plan.cost);
    writeln!(formatter, "; cost = {} ({} cost)", plan.cost, if has_action_costs { "general" } else { "unit" })
}

fn write_timed_steps(plan: &Plan, with_every_duration: bool, formatter: &mut Formatter<'_>) -> fmt::Result {
    let times = plan.steps.iter().flat_map(|step| [step.start, step.duration]);
    let decimals = times.map(|time| Time::from_units(time).decimals()).fold(3, usize::max);
    for step in &plan.steps {
        write!(formatter, "{:.decimals$}: {step}", Time::from_units(step.start))?;
        if with_every_duration || step.is_durative() {
            write!(formatter, " [{:.decimals$}]", Time::from_units(step.duration))?;
        }
        writeln!(formatter)?;
    }
    Ok(())
}
