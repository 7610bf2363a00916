//! Pictures of a plan and of a search: Graphviz source, SVG, and self-contained pages.
//!
//! They are made from the public [`Report`](super::Report) alone. Since that may have been read from a file, no id in
//! it is trusted, and every name passes through an escaping function.

mod arrows;
mod chart;
mod dot;
mod graph;
mod markup;
mod page;
#[cfg(test)]
mod tests;
mod turns;

pub(super) use self::dot::dot;
pub(super) use self::page::{comparison_html, html};
use crate::plan::Plan;

/// The graph of a classical plan, or the chart of one that is temporal or too large to lay out.
pub(super) fn svg(plan: &Plan) -> String {
    graph::draw(plan).unwrap_or_else(|| chart::draw(plan))
}
