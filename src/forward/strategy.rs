//! The forward strategies that a list of workers can name.

use super::improve::Improvement;
use super::search::method::Method;
use super::temporal::Splitting;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Untimed(Method),
    Timed(Splitting),
    Improving(Improvement),
}

pub(crate) const STRATEGIES: [Strategy; 10] = [
    Strategy {
        name: "Novelty",
        description: "best-first width search that counts goals and subgoals",
        kind: Kind::Untimed(Method::Novelty),
    },
    Strategy {
        name: "Lookahead",
        description: "greedy search that follows each relaxed plan as far as it can be repaired",
        kind: Kind::Untimed(Method::Lookahead),
    },
    Strategy {
        name: "Greedy",
        description: "lazy greedy search with relaxed plans, preferred actions and landmarks",
        kind: Kind::Untimed(Method::Greedy),
    },
    Strategy {
        name: "Careful",
        description: "greedy search that first works out which pairs of atoms are dead ends",
        kind: Kind::Untimed(Method::Careful),
    },
    Strategy {
        name: "Restarts",
        description: "short runs of Novelty and Lookahead with random choices",
        kind: Kind::Untimed(Method::Restarts),
    },
    Strategy {
        name: "Dispatch",
        description: "greedy search in time that hands each goal to whoever is free first, then shortens the schedule",
        kind: Kind::Timed(Splitting::WhereNeeded),
    },
    Strategy {
        name: "Overlap",
        description: "the same over the starts and ends of all durative actions",
        kind: Kind::Timed(Splitting::Everywhere),
    },
    Strategy {
        name: "Windows",
        description: "with --anytime, replans small parts of the best plan",
        kind: Kind::Improving(Improvement::Windows),
    },
    Strategy {
        name: "Weighted",
        description: "with --anytime, weighted A* with falling weights, which can prove a plan the cheapest",
        kind: Kind::Improving(Improvement::Weighted),
    },
    Strategy {
        name: "Target",
        description: "with --anytime, searches for a plan that beats the best under any metric",
        kind: Kind::Improving(Improvement::Target),
    },
];

impl Strategy {
    /// Takes a name in any letter case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        STRATEGIES.into_iter().find(|strategy| strategy.name.eq_ignore_ascii_case(name))
    }
}
