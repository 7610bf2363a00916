//! What a condition reads, and which uses of one atom or fluent may share a happening.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::derived::Derivations;
use super::state::{AtomKey, Bindings, FluentKey, State};
use super::timeline::Event;
use crate::pddl::model::{Expression, Formula, FunctionKind, Model, PredicateKind};
use crate::pddl::print::list;

/// A part of the state.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Cell {
    Atom(AtomKey),
    Fluent(FluentKey),
}

impl Cell {
    pub(super) fn text(&self, model: &Model) -> String {
        let (name, objects) = match self {
            Self::Atom((predicate, objects)) => (&model.predicates[*predicate].name, objects),
            Self::Fluent((function, objects)) => (&model.functions[*function].name, objects),
        };
        list(name, objects.iter().map(|&object| &model.objects[object]))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Read,
    Add,
    Delete,
    /// An increase or a decrease.
    Shift,
    /// Any other numeric change.
    Set,
}

impl Access {
    pub(super) fn verb(self) -> &'static str {
        match self {
            Self::Read => "reads",
            Self::Add => "adds",
            Self::Delete => "deletes",
            Self::Shift | Self::Set => "changes",
        }
    }
}

/// One event's use of one cell.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Use {
    pub(super) cell: Cell,
    pub(super) event: Event,
    pub(super) access: Access,
}

/// Two uses of a cell that may not be simultaneous, the one of the later event first.
pub(super) fn find_clash(uses: &mut Vec<Use>) -> Option<[&Use; 2]> {
    uses.sort_unstable();
    // An event that adds and deletes an atom only adds it.
    uses.dedup_by(|next, kept| (kept.access, kept.event) == (Access::Add, next.event) && kept.cell == next.cell);
    uses.chunk_by(|first, second| first.cell == second.cell).find_map(|group| {
        // An earlier use of each kind is enough to find any clash.
        let mut earlier: [Option<&Use>; 5] = [None; 5];
        group.iter().find_map(|later| {
            let rival = earlier.into_iter().flatten().find(|other| clash(other, later));
            earlier[later.access as usize].get_or_insert(later);
            rival.map(|rival| [later, rival])
        })
    })
}

fn clash(first: &Use, second: &Use) -> bool {
    match (first.access, second.access) {
        // Even within one action, whose effects have no order.
        (Access::Set, Access::Set | Access::Shift) | (Access::Shift, Access::Set) => true,
        (one, other) => one != other && first.event != second.event,
    }
}

/// Collects the cells that can change the value of formulas and expressions.
pub(super) struct Reads<'r, 'a> {
    state: &'r State<'a>,
    cells: Vec<Cell>,
    derived_atoms: FxHashSet<AtomKey>,
    unexpanded: Vec<AtomKey>,
    /// Inside a rule, a part that static facts decide reads nothing.
    in_rule: bool,
}

impl<'r, 'a> Reads<'r, 'a> {
    pub(super) fn new(state: &'r State<'a>) -> Self {
        Self { state, cells: Vec::new(), derived_atoms: FxHashSet::default(), unexpanded: Vec::new(), in_rule: false }
    }

    pub(super) fn formula(&mut self, formula: &Formula, bindings: &mut Bindings<'_>) {
        let (state, in_rule) = (self.state, self.in_rule);
        let matters = |formula: &Formula, bindings: &Bindings<'_>| {
            !in_rule || [false, true].iter().all(|&value| !state.is_settled(formula, value, bindings, true))
        };
        match formula {
            Formula::Literal { atom, .. } => match state.model.predicates[atom.predicate].kind {
                PredicateKind::Static => {}
                PredicateKind::Changing => self.cells.push(Cell::Atom(bindings.atom(atom))),
                PredicateKind::Derived => {
                    if self.derived_atoms.insert(bindings.atom(atom)) {
                        self.unexpanded.push(bindings.atom(atom));
                    }
                }
            },
            Formula::Equality { .. } => {}
            Formula::Comparison { left, right, .. } => {
                [left, right].iter().for_each(|side| self.expression(side, bindings))
            }
            Formula::And(parts) | Formula::Or(parts) => {
                if matters(formula, bindings) {
                    parts.iter().for_each(|part| self.formula(part, bindings));
                }
            }
            Formula::Exists(quantified, body) | Formula::Forall(quantified, body) => {
                _ = bindings.for_each(state.model, quantified, &|bindings| matters(body, bindings), &mut |bindings| {
                    self.formula(body, bindings);
                    ControlFlow::<()>::Continue(())
                });
            }
        }
    }

    pub(super) fn expression(&mut self, expression: &Expression, bindings: &Bindings<'_>) {
        match expression {
            Expression::Fluent(fluent) if self.state.model.functions[fluent.function].kind != FunctionKind::Static => {
                self.cells.push(Cell::Fluent(bindings.fluent(fluent)));
            }
            Expression::Binary(_, left, right) => [left, right].iter().for_each(|side| self.expression(side, bindings)),
            _ => {}
        }
    }

    pub(super) fn reads_derived_atoms(&self) -> bool {
        !self.derived_atoms.is_empty()
    }

    /// The cells that are read directly.
    pub(super) fn direct(self) -> Vec<Cell> {
        self.cells
    }

    /// Those, and the cells that the rules of the derived atoms read.
    pub(super) fn through_rules(mut self, derived: &Derivations<'a>) -> Vec<Cell> {
        self.in_rule = true;
        while let Some(atom) = self.unexpanded.pop() {
            for (axiom, mut bindings) in derived.rules_for(&atom) {
                self.formula(&axiom.body, &mut bindings);
            }
        }
        self.cells
    }
}
