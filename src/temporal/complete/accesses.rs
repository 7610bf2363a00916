//! What each snap reads and writes, and so which snaps may not happen at one time.

use super::snaps::{Snap, Snaps};
use crate::pddl::model::When;
use crate::task::footprint::{for_each_discrete_access, for_each_variable};
use crate::task::{Access, Task, Variable};

/// What a snap uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Cell {
    Variable(Variable),
    /// Stands for all that derived atoms depend on. To read a derived atom reads it, and to write an input shifts it.
    Rules,
}

/// All that one snap does with one cell.
pub(super) type Use = (Cell, Access);

/// Which of a snap's uses count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Those that it has in every state. Snaps that clash over these never coincide.
    Certain,
    /// Also those of conditional effects and of rules. Snaps that do not clash over these may always coincide.
    Possible,
    /// Also `over all` conditions, which ask for no gap but get one where there is time.
    WithInvariants,
}

/// Works out the uses of snaps.
pub(super) struct Accesses {
    /// The derived atoms. Sorted.
    heads: Vec<Variable>,
    /// What rules read. Sorted.
    inputs: Vec<Variable>,
}

impl Accesses {
    pub(super) fn new(source: &Task) -> Self {
        let mut heads: Vec<_> = source.axioms.iter().map(|axiom| Variable::Atom(axiom.head)).collect();
        let mut inputs = Vec::new();
        for axiom in &source.axioms {
            for_each_variable(source, &axiom.body, &mut |variable| inputs.push(variable));
        }
        for variables in [&mut heads, &mut inputs] {
            variables.sort_unstable();
            variables.dedup();
        }
        Self { heads, inputs }
    }

    /// Sorted, with each cell once.
    pub(super) fn of(&self, source: &Task, snaps: &Snaps, snap: Snap, extent: Extent) -> Vec<Use> {
        let mut uses = Vec::new();
        let mut note = |variable: Variable, access: Access| {
            uses.push((Cell::Variable(variable), access));
            let involved = if access.writes() { &self.inputs } else { &self.heads };
            if extent != Extent::Certain && involved.binary_search(&variable).is_ok() {
                uses.push((Cell::Rules, if access.writes() { Access::SHIFT } else { Access::READ }));
            }
        };
        match (snap, snap.endpoint()) {
            (Snap::Timed(timed), _) => {
                snaps.timed[timed].literals.iter().for_each(|&it| note(Variable::Atom(it.atom()), Access::of(it)));
                for change in &snaps.timed[timed].changes {
                    note(Variable::Fluent(change.fluent), Access::of_update(change.update));
                }
            }
            (_, Some((action, at))) if extent == Extent::Certain => {
                source
                    .conditions(action, at.when())
                    .iter()
                    .for_each(|it| note(Variable::Atom(it.atom()), Access::READ));
                // A conditional add may override a delete.
                let is_sure = source.conditional_effects(action).iter().all(|effect| effect.literals.is_empty());
                for &literal in source.effects(action, at).iter().filter(|literal| is_sure || literal.is_positive()) {
                    note(Variable::Atom(literal.atom()), Access::of(literal));
                }
            }
            (_, Some((action, at))) => for_each_discrete_access(source, action, |when, variable, access| {
                if when == at.when() || when == When::OverAll && extent == Extent::WithInvariants {
                    note(variable, access);
                }
            }),
            (_, None) => {}
        }
        uses.sort_unstable();
        uses.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 = kept.1.with(next.1);
            }
            next.0 == kept.0
        });
        uses
    }
}

/// Whether two snaps with these uses are mutex.
pub(super) fn clash(first: &[Use], second: &[Use]) -> bool {
    first.iter().any(|(cell, access)| {
        second.binary_search_by_key(cell, |(other, _)| *other).is_ok_and(|found| !access.commutes_with(second[found].1))
    })
}
