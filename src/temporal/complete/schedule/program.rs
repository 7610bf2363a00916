//! The linear program over the times of a network's points.

use microlp::{ComparisonOp, Error, OptimizationDirection, Problem, Solution, SolveOutcome, Variable};

use super::linear::{Care, Constraints, Linear, Row};
use super::network::{Distance, Network};
use crate::analysis::interval::Interval;
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::pddl::model::Relation;
use crate::temporal::earliest_times::PointId;

/// By how much a strict comparison must hold. It is twice the distance at which VAL takes two values to be equal.
const STRICT_MARGIN: f64 = 2e-4;
/// How far rounding to a [`Time`], and the solver's own tolerance, may move a point.
const ROUNDING: f64 = 6e-7;
/// Bounds are rounded to so many parts of a unit, so that the solver's noise does not make equal states differ.
const BOUND_RESOLUTION: f64 = 1e6;
/// What a unit of any point's time costs beside the objective, so that nothing is later or longer than it need be.
const PRICE_OF_DELAY: f64 = 1e-6;
/// What a unit of play in a fixed duration costs, so that it is used only where a condition needs it.
const PRICE_OF_PLAY: f64 = 100.0;
/// An objective that rewards time needs some limit. The solver is more exact without one.
const LATEST_REWARDED_TIME: f64 = 1e6;
/// How many combinations of disjuncts are tried for one schedule. A guess.
const MOST_BRANCHES: usize = 256;

/// Which comparisons must hold with enough room that they still do when the times have been rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Margin {
    None,
    /// The rows that need at least this much care.
    From(Care),
}

pub(super) struct Program<'a> {
    network: &'a Network,
    constraints: &'a Constraints,
}

type Columns = IdVec<PointId, Variable>;

fn solution_of(outcome: Result<SolveOutcome, Error>) -> Option<Solution> {
    outcome.ok()?.into_solution().ok()
}

impl<'a> Program<'a> {
    pub(super) fn new(network: &'a Network, constraints: &'a Constraints) -> Self {
        Self { network, constraints }
    }

    /// The values that each form can take, with disjunctions left aside. `None` if there is no solution even so.
    pub(super) fn ranges(&self, forms: &[&Linear], meter: &mut Meter) -> Option<Vec<Interval>> {
        let rows: Vec<_> = self.constraints.rows.iter().collect();
        let (mut problem, columns) = self.problem(&rows, |_| 0.0, f64::INFINITY, Margin::None, meter)?;
        let mut add_column = |form: &&Linear| {
            let column = problem.add_var(0.0, (f64::NEG_INFINITY, f64::INFINITY));
            problem.add_constraint(terms(form, &columns).chain([(column, -1.0)]), ComparisonOp::Eq, -form.constant);
            column
        };
        let of_forms: Vec<_> = forms.iter().map(&mut add_column).collect();
        let feasible = solution_of(problem.solve())?;
        let mut extreme = |column: Variable, sign: f64| {
            meter.charge(prices::CHANGE_OBJECTIVE, self.size(&rows));
            let solution = solution_of(feasible.clone().set_obj_coeff(column, -sign));
            let rounded = |solution: Solution| (solution.var_value(column) * BOUND_RESOLUTION).round() + sign;
            solution.map_or(sign * f64::INFINITY, |solution| rounded(solution) / BOUND_RESOLUTION)
        };
        Some(
            of_forms.into_iter().map(|column| Interval::between(extreme(column, -1.0), extreme(column, 1.0))).collect(),
        )
    }

    /// Times that minimise the objective, or else the makespan, among those that meet the first disjuncts that can be met.
    pub(super) fn solve(
        &self,
        objective: Option<&Linear>,
        margin: Margin,
        meter: &mut Meter,
    ) -> Option<IdVec<PointId, Time>> {
        let makespan = Linear::time_of(self.network.makespan);
        let mut prices = IdVec::<PointId, f64>::filled(PRICE_OF_DELAY, self.network.point_count);
        for &(point, weight) in &objective.unwrap_or(&makespan).terms {
            prices[point] += weight;
        }
        for &(start, end) in &self.network.nearly_fixed {
            prices[start] -= PRICE_OF_PLAY;
            prices[end] += PRICE_OF_PLAY;
        }
        let latest = if objective.is_some() { LATEST_REWARDED_TIME } else { f64::INFINITY };
        let mut branches: Vec<(Vec<&Row>, Vec<&Vec<Constraints>>)> =
            vec![(self.constraints.rows.iter().collect(), self.constraints.disjunctions.iter().collect())];
        for _ in 0..MOST_BRANCHES {
            let (rows, mut disjunctions) = branches.pop()?;
            let Some((problem, columns)) = self.problem(&rows, |point| prices[point], latest, margin, meter) else {
                continue;
            };
            let Some(solution) = solution_of(problem.solve()) else { continue };
            let Some(members) = disjunctions.pop() else {
                return Some(columns.iter().map(|&column| Time::from_units(solution.var_value(column))).collect());
            };
            for member in members.iter().rev() {
                let rows = rows.iter().copied().chain(&member.rows).collect();
                branches.push((rows, disjunctions.iter().copied().chain(&member.disjunctions).collect()));
            }
        }
        None
    }

    /// `None` if a row without a time in it is false.
    fn problem(
        &self,
        rows: &[&Row],
        price: impl Fn(PointId) -> f64,
        latest_if_rewarded: f64,
        margin: Margin,
        meter: &mut Meter,
    ) -> Option<(Problem, Columns)> {
        meter.charge(prices::SOLVE_PROGRAM, self.size(rows));
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut add_column = |point| {
            let latest = if price(point) < 0.0 { latest_if_rewarded } else { f64::INFINITY };
            problem.add_var(price(point), (0.0, if point == Network::origin() { 0.0 } else { latest }))
        };
        let columns: Columns = (0..self.network.point_count).map(PointId::new).map(&mut add_column).collect();
        for &Distance { from, to, gap } in self.network.distances.iter().filter(|it| it.from != it.to) {
            problem.add_constraint([(columns[to], 1.0), (columns[from], -1.0)], ComparisonOp::Ge, gap.units());
        }
        for Row { form, relation, care } in rows {
            if form.terms.is_empty() {
                relation.holds(form.constant, 0.0).then_some(())?;
                continue;
            }
            let weight: f64 = form.terms.iter().map(|(_, weight)| weight.abs()).sum();
            let room = if matches!(margin, Margin::From(least) if *care >= least) { ROUNDING * weight } else { 0.0 };
            let (operator, limit) = match relation {
                Relation::Less => (ComparisonOp::Le, -room - STRICT_MARGIN),
                Relation::AtMost => (ComparisonOp::Le, -room),
                Relation::Equal | Relation::Unequal => (ComparisonOp::Eq, 0.0),
                Relation::AtLeast => (ComparisonOp::Ge, room),
                Relation::Greater => (ComparisonOp::Ge, room + STRICT_MARGIN),
            };
            problem.add_constraint(terms(form, &columns), operator, limit - form.constant);
        }
        Some((problem, columns))
    }

    /// The entries of the matrix, times a guess at the pivots.
    fn size(&self, rows: &[&Row]) -> usize {
        let entries = 2 * self.network.distances.len() + rows.iter().map(|row| row.form.terms.len()).sum::<usize>();
        entries * (1 + self.network.point_count / 32)
    }
}

fn terms(form: &Linear, columns: &Columns) -> impl Iterator<Item = (Variable, f64)> {
    form.terms.iter().map(|&(point, weight)| (columns[point], weight))
}
