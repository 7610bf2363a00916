//! A plan's links and orderings, gathered into one arrow for each pair of steps.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};

use super::markup::Legend;
use crate::plan::{LinkEnd, Plan, Step};

pub(super) const LEGEND: Legend = &[("link", "causal link"), ("ordering", "other ordering")];

pub(super) struct Arrow<'a> {
    pub(super) from: &'a Step,
    pub(super) to: &'a Step,
    /// What the first step gives the second. Without any, the arrow is only an ordering.
    pub(super) conditions: Vec<&'a str>,
}

/// Sorted by their ends.
pub(super) fn arrows(plan: &Plan) -> Vec<Arrow<'_>> {
    let mut pairs: BTreeMap<_, Vec<_>> = plan.orderings.iter().map(|it| ((it.before, it.after), Vec::new())).collect();
    for link in &plan.links {
        if let (LinkEnd::Step(from), LinkEnd::Step(to)) = (link.from, link.to) {
            pairs.entry((from, to)).or_default().push(link.condition.as_str());
        }
    }
    let arrow = |((from, to), conditions)| Some(Arrow { from: plan.step(from)?, to: plan.step(to)?, conditions });
    pairs.into_iter().filter(|((from, to), _)| from != to).filter_map(arrow).collect()
}

impl Arrow<'_> {
    /// Opens the arrow's group. The page's script finds it by its ends.
    pub(super) fn open(&self, out: &mut Formatter<'_>, class: &str) -> fmt::Result {
        let kind = if self.conditions.is_empty() { "ordering" } else { "link" };
        writeln!(out, r#"<g class="arrow {kind} {class}" data-from="{}" data-to="{}">"#, self.from.id, self.to.id)
    }
}

/// An arrowhead that points down or up. Markers would need ids, which clash between the pictures of a page.
pub(super) fn head(out: &mut Formatter<'_>, (x, y): (f64, f64), points_down: bool) -> fmt::Result {
    writeln!(out, r#"<path class="head" d="M{x:.1} {y:.1}l3.5 {}h-7z"/>"#, if points_down { -7 } else { 7 })
}
