//! Estimates that know that a step cannot reuse a literal which is used up or undone before it. Ground search only.

use std::ops::Add;

use smallvec::SmallVec;

use super::bindings::Bindings;
use super::estimate::{self, Estimate, GroundTable};
use super::operators::{Key, Need};
use super::orderings::{Orderings, Point, StepId};
use super::partial_plan::{Link, OpenCondition, PartialPlan};
use crate::time::Time;

impl<O: Orderings, B: Bindings> PartialPlan<'_, O, B> {
    /// Whether the step destroys the literal in using it.
    #[inline]
    fn consumes(&self, condition: OpenCondition) -> bool {
        self.deletes(condition.until(), condition.need.key)
    }

    /// Whether another step takes the literal from `producer` and destroys it.
    #[inline]
    pub(super) fn is_consumed(&self, producer: Point, condition: OpenCondition) -> bool {
        let is_rival = |link: &Link| link.producer == producer && link.condition.step != condition.step;
        self.links.with_key(condition.need.key).any(|(_, link)| is_rival(link) && self.consumes(link.condition))
    }

    /// The last points of the steps that make a literal false and cannot be put after its use.
    fn blockers(&self, condition: OpenCondition) -> SmallVec<[Point; 16]> {
        let (key, until) = (condition.need.key, condition.until());
        let deletes = self.effects.with_key(!key).filter(|(_, it)| self.operators.effects[it.effect].is_certain);
        let excluding = self.excluding_spans(key).map(|it| (it.first, it.last));
        let spans = deletes.map(|(_, it)| (it.point, it.point)).chain(excluding);
        let mut blockers = SmallVec::new();
        spans.filter(|&(first, _)| !self.fits(until, first)).for_each(|(_, last)| blockers.push(last));
        blockers
    }

    #[inline(always)]
    fn fits(&self, before: Point, after: Point) -> bool {
        before == after || self.may_precede(&self.orderings, before, after, Time::ZERO)
    }

    /// The producers whose link to a literal would not be doomed from the start.
    pub(super) fn viable_producers(&self, condition: OpenCondition) -> impl Iterator<Item = Point> {
        let suppliers = self.suppliers(&self.orderings, condition).map(|it| self.effects[it].point);
        let default = self.holds_by_default(condition).then_some(Point::start(StepId::INITIAL));
        let mut blockers = None;
        suppliers.chain(default).filter(move |&producer| {
            !(self.is_consumed(producer, condition) && self.consumes(condition))
                && blockers.get_or_insert_with(|| self.blockers(condition)).iter().all(|&it| self.fits(it, producer))
        })
    }

    /// Calls `unsupplied` on each open literal that needs a new step, where a producer serves one consuming condition.
    /// Returns the estimate of the other conditions, which is infinite if some literal cannot be supplied at all.
    pub(super) fn match_producers(
        &self,
        table: &GroundTable,
        skipped: Option<usize>,
        mut unsupplied: impl FnMut(OpenCondition),
    ) -> Estimate {
        let mut taken = SmallVec::<[(Point, Key); 32]>::new();
        let mut total = Estimate::default();
        for (_, &condition) in self.open.iter().enumerate().rev().filter(|(position, _)| Some(*position) != skipped) {
            let Need { formula, key, .. } = condition.need;
            if key == Key::NONE {
                let alone = estimate::of_formula(self.operators, formula, Estimate::add, &|_, key| table.literals[key]);
                // Only a literal's estimate accounts for the step's own effects, so this one proves nothing.
                total = total + if alone.is_infinite() { Estimate::SUPPLIED } else { alone };
                continue;
            }
            let mut producers = self.viable_producers(condition).peekable();
            let has_achiever = !table.renewals[key].is_infinite();
            if producers.peek().is_none() {
                if !has_achiever {
                    return Estimate::INFINITE;
                }
                unsupplied(condition);
            } else if !has_achiever || !self.consumes(condition) {
                total = total + Estimate::SUPPLIED;
            } else if let Some(producer) = producers.find(|&it| !taken.contains(&(it, key))) {
                taken.push((producer, key));
                total = total + Estimate::SUPPLIED;
            } else {
                unsupplied(condition);
            }
        }
        total
    }

    /// h_add, where only a viable producer makes a literal free.
    pub(super) fn additive_with_consumption(&self, table: &GroundTable) -> Estimate {
        let mut new = Estimate::default();
        let rest = self.match_producers(table, None, |condition| new = new + table.renewals[condition.need.key]);
        new + rest
    }
}
