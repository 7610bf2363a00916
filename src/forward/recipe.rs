//! What each search is made of, and the shared tables that it needs.

use super::compiled::Compiled;
use super::dead_ends::DeadEnds;
use super::driver::Search;
use super::frontier::ListKind::{self, All, Preferred, Random};
use super::greedy::{Greedy, Key};
use super::relaxed::{Bias, Graph, Landmarks, RelaxedPlanner};
use super::restarts::Restarts;
use super::space::Space;
use super::tree::Tree;
use super::tuning::knob;
use super::weights::Weighting;
use super::width::Width;
use crate::stop::Stop;

/// A search for a first plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Novelty,
    Lookahead,
    Greedy,
    Careful,
    Restarts,
}

/// The tables that guide a search.
#[derive(Clone, Copy)]
pub(super) struct Tools<'task> {
    pub(super) space: Space<'task>,
    pub(super) graph: &'task Graph,
    pub(super) landmarks: Option<&'task Landmarks>,
    pub(super) dead_ends: Option<&'task DeadEnds>,
}

impl<'task> Tools<'task> {
    pub(super) fn planner(self, bias: Bias) -> RelaxedPlanner<'task> {
        RelaxedPlanner::new(self.space, self.graph).with_bias(bias)
    }
}

const LOOKAHEAD: &[(ListKind, Key)] = &[(Preferred, Key::RelaxedPlan), (All, Key::RelaxedPlan), (All, Key::Novelty)];
const GREEDY: &[(ListKind, Key)] = &[
    (Preferred, Key::RelaxedPlan),
    (All, Key::RelaxedPlan),
    (Preferred, Key::Landmarks),
    (All, Key::Landmarks),
    (All, Key::Novelty),
];
const CAREFUL: &[(ListKind, Key)] = &[(Preferred, Key::RelaxedPlan), (All, Key::RelaxedPlan), (Random, Key::Type)];

impl Method {
    /// About the work of the tables that only some methods need. `None` if stopped.
    pub(super) fn price(self, compiled: &Compiled, space: Space<'_>, stop: &Stop) -> Option<u64> {
        Some(match self {
            Self::Novelty | Self::Lookahead | Self::Restarts => 0,
            Self::Greedy => Landmarks::price(compiled.graph(space, Weighting::Unit, stop)?),
            Self::Careful => DeadEnds::price(space),
        })
    }

    /// `None` if stopped.
    pub(super) fn tools<'task>(
        self,
        compiled: &'task Compiled,
        space: Space<'task>,
        stop: &Stop,
    ) -> Option<Tools<'task>> {
        let weighting = if knob!("cost", 0) == 1 { Weighting::Cost } else { Weighting::Unit };
        let mut tools = if self == Self::Careful || knob!("dead", 0) == 1 {
            compiled.careful_tools(space, weighting, stop)?
        } else {
            Tools { space, graph: compiled.graph(space, weighting, stop)?, landmarks: None, dead_ends: None }
        };
        if self == Self::Greedy || knob!("lm", 0) == 1 {
            tools.landmarks = Some(compiled.landmarks(space, stop)?);
        }
        Some(tools)
    }

    /// A search that will grow `tree` from its root.
    pub(super) fn start<'task>(self, tools: Tools<'task>, tree: &Tree<'_>, bias: Bias) -> Box<dyn Search + 'task> {
        let custom: Option<Vec<_>> = super::tuning::LISTS.with(|lists| lists.borrow().clone()).map(|text| {
            text.chars()
                .map(|c| {
                    (
                        if c == 't' {
                            Random
                        } else if c.is_uppercase() {
                            Preferred
                        } else {
                            All
                        },
                        match c.to_ascii_lowercase() {
                            'f' => Key::RelaxedPlan,
                            'l' => Key::Landmarks,
                            'n' => Key::Novelty,

                            _ => Key::Type,
                        },
                    )
                })
                .collect()
        });
        let custom = custom.as_deref();
        match self {
            Self::Novelty => Box::new(Width::new(tools, tree, bias)),
            Self::Lookahead => Box::new(Greedy::new(tools, tree, custom.unwrap_or(LOOKAHEAD), bias).looking_ahead()),
            Self::Greedy => Box::new(Greedy::new(tools, tree, custom.unwrap_or(GREEDY), bias)),
            Self::Careful => Box::new(Greedy::new(tools, tree, custom.unwrap_or(CAREFUL), bias)),
            Self::Restarts => Box::new(Restarts::new(tools, bias.seed)),
        }
    }
}
