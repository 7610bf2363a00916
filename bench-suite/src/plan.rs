//! Picks the steps of a plan out of whatever a planner prints.

use std::fmt;

pub struct Step {
    pub start: Option<f64>,
    /// The action and its arguments, without parentheses.
    pub action: String,
    pub duration: Option<f64>,
}

pub struct Plan {
    pub steps: Vec<Step>,
}

impl Plan {
    /// Reads each line of the form `[START:] (ACTION) [[DURATION]]`, and passes over the others.
    pub fn extract(text: &str) -> Self {
        Self { steps: text.lines().filter_map(Step::parse).collect() }
    }

    pub fn makespan(&self) -> f64 {
        let end = |step: &Step| step.start.unwrap_or(0.0) + step.duration.unwrap_or(0.0);
        self.steps.iter().map(end).fold(0.0, f64::max)
    }
}

impl Step {
    fn parse(line: &str) -> Option<Self> {
        let (before, rest) = line.split_once('(')?;
        let (action, after) = rest.split_once(')')?;
        let start = match before.trim() {
            "" => None,
            stamp => Some(stamp.strip_suffix(':')?.parse().ok()?),
        };
        let bracketed = after.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let duration = bracketed.and_then(|(number, _)| number.parse().ok());
        Some(Self { start, action: action.to_lowercase(), duration })
    }
}

/// The form that VAL reads.
impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for step in &self.steps {
            let start = step.start.map_or_else(String::new, |start| format!("{start}: "));
            let duration = step.duration.map_or_else(String::new, |duration| format!(" [{duration}]"));
            writeln!(formatter, "{start}({}){duration}", step.action)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_forms_that_planners_print() {
        let plan = Plan::extract(
            "; cost = 3 (unit cost)\n(pick a)\n0.01:(fly a b)[5]\n2.0002:   (FLY B C) [180.0000])\nTime: 46\n",
        );
        assert_eq!(plan.to_string(), "(pick a)\n0.01: (fly a b) [5]\n2.0002: (fly b c) [180]\n");
        assert_eq!(plan.makespan(), 182.0002);
    }
}
