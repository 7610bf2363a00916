//! What it would cost to make one literal true: the weight of the wishes that are met, and would then be missed.

use smallvec::SmallVec;

use super::scored::{Node, ScoredTask, WishId};
use crate::base::ids::IdVec;
use crate::base::prices;
use crate::base::work::Meter;
use crate::task::{ActionId, AtomId, Literal, State, Valuation, Values};

/// The harm of each literal in one state. Going to another state tests only the wishes that can tell the two apart.
pub(super) struct Harm {
    node: Node,
    of_literals: IdVec<Literal, f64>,
    disturbed: Vec<WishId>,
}

/// A state with one atom the other way round.
struct Flipped<'a>(&'a State, AtomId);

impl Valuation for Flipped<'_> {
    #[inline]
    fn is_true(&self, atom: AtomId) -> bool {
        self.0.is_true(atom) != (atom == self.1)
    }

    fn values(&self) -> &Values {
        &self.0.values
    }
}

impl Harm {
    pub(super) fn new(scored: &ScoredTask) -> Self {
        let (node, mut of_literals) = (scored.root(), IdVec::filled(0.0, 2 * scored.task.atom_count()));
        scored.wishes.ids().for_each(|wish| add_wish(scored, wish, &node, 1.0, &mut of_literals));
        Self { node, of_literals, disturbed: Vec::new() }
    }

    pub(super) fn move_to(&mut self, scored: &ScoredTask, node: &Node, meter: &mut Meter) {
        scored.wish_watchers.for_each_disturbed(&self.node.state, &node.state, |wish| self.disturbed.push(wish));
        self.disturbed.sort_unstable();
        self.disturbed.dedup();
        meter.charge(prices::WEIGH_HARM, self.disturbed.len());
        for wish in self.disturbed.drain(..) {
            add_wish(scored, wish, &self.node, -1.0, &mut self.of_literals);
            add_wish(scored, wish, node, 1.0, &mut self.of_literals);
        }
        self.node.copy_from(node);
    }

    #[inline]
    pub(super) fn of_action(&self, scored: &ScoredTask, action: ActionId) -> f64 {
        scored.task.start_effects(action).iter().map(|&literal| self.of_literals[literal]).sum::<f64>().max(0.0)
    }
}

fn add_wish(scored: &ScoredTask, id: WishId, node: &Node, sign: f64, of_literals: &mut IdVec<Literal, f64>) {
    if node.misses(id) {
        return;
    }
    let (wish, mut pillars) = (&scored.wishes[id], SmallVec::<[Literal; 8]>::new());
    wish.wanted.for_each_literal(&mut |literal| {
        if node.state.atoms.satisfies(literal) && !scored.memory.contains(literal.atom()) {
            pillars.push(literal);
        }
    });
    pillars.sort_unstable();
    pillars.dedup();
    for literal in pillars.into_iter().filter(|it| scored.is_missed(id, &Flipped(&node.state, it.atom()))) {
        of_literals[!literal] += sign * wish.weight;
    }
}
