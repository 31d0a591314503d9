//! Rounding amounts that are above 0 but below their minimums: a dive, as in mixed-integer programming, and then
//! exchanges.
//!
//! - Needs: a good point of the relaxation without minimums, and a solver for any amounts in a box.
//! - Gives: a point that meets the minimums, unless the constraints are so tight that the dive ends nowhere.
//!
//! Each round decides the clearer half of the amounts that are in between: one above half of its minimum is *used*, so
//! that it is at least the minimum from then on, and any other is 0. Then the rest are solved again. If F is quadratic
//! along the coordinate and the multipliers stay, half of the minimum is where the two choices are worth the same.

use crate::bounds::relaxations::{Grid, Range, Region};
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::objective::sweep::Member;
use crate::problem::Problem;
use crate::solvers::continuous::ascent::Ascent;

/// At the default effort, so many members and so many outsiders are tried in an exchange.
const CANDIDATES: usize = 3;
/// An exchange must gain this share of the value, which is more than a solver's tolerance leaves.
const CLEAR_GAIN: f64 = 1e-5;

/// The best amounts of a problem without k or minimums, from its hint. It is also given the ranges that its coordinates
/// are shares of. `None` if it finds no feasible point.
pub(crate) type Solver<'s> = dyn Fn(&Problem<'_>, &[Range]) -> Result<Option<Vec<Member>>> + 's;

/// The [`Solver`] for an objective whose values are cheap.
pub(crate) fn by_ascent(part: &Problem<'_>, tolerance: f64, steps: usize) -> Result<Option<Vec<Member>>> {
    let reached = Ascent::new(part, Cardinality::Ignored, tolerance, steps).from(&part.hint)?;
    Ok(reached.map(|solution| solution.members).filter(|members| part.feasible.admits(members)))
}

/// The best amounts on a support, each at least its minimum.
pub(crate) fn on_support(
    problem: &Problem<'_>,
    support: &[Member],
    grid: Grid<'_>,
    solver: &Solver<'_>,
) -> Result<Option<Vec<Member>>> {
    let ranges = support.iter().map(|&member| used(undecided(problem, member), grid));
    best_within(problem, ranges.collect(), solver)
}

/// Under k, only the members of the `relaxed` point are considered.
pub(crate) fn dive(
    problem: &Problem<'_>,
    relaxed: &[Member],
    grid: Grid<'_>,
    solver: &Solver<'_>,
) -> Result<Option<Vec<Member>>> {
    let set = &*problem.feasible;
    let mut candidates = relaxed.to_vec();
    if !set.limits_support() {
        candidates.extend(problem.outsiders(relaxed).into_iter().map(|at| Member { at, amount: 0.0 }));
    }
    candidates.sort_unstable_by_key(|member| member.at);
    let mut ranges: Vec<Range> = candidates.into_iter().map(|member| undecided(problem, member)).collect();

    loop {
        // List the amounts that are in between, the clearest first.
        let is_between = |range: &Range| range.guess > 0.0 && !set.meets_minimum(range.at, range.guess);
        let clarity = |place: usize| (ranges[place].guess / ranges[place].minimum - 0.5).abs();
        let mut between: Vec<usize> = (0..ranges.len()).filter(|&place| is_between(&ranges[place])).collect();
        between.sort_by(|&a, &b| clarity(b).total_cmp(&clarity(a)));
        if between.is_empty() || problem.should_stop() {
            let kept = ranges.iter().filter(|range| range.guess > 0.0 && !is_between(range));
            let members: Vec<Member> =
                kept.map(|range| Member { at: range.at, amount: range.guess }).collect();
            return Ok(set.admits(&members).then_some(members));
        }

        // Decide half of them. If that leaves no point, decide fewer, and at last the clearest the other way.
        let mut count = between.len().div_ceil(2);
        let mut is_reversed = false;
        let members = loop {
            let trial = decided(&ranges, &between[..count], is_reversed, grid);
            if let Some(members) = best_within(problem, trial.clone(), solver)? {
                ranges = trial;
                break members;
            }
            if is_reversed {
                return Ok(None);
            }
            is_reversed = count == 1;
            count = count.div_ceil(2);
        };
        let amounts = Member::dense(&members, problem.elements.len());
        for range in &mut ranges {
            range.guess = amounts[range.at];
        }
    }
}

/// Drops, adds or exchanges one member while that gains. Only the most promising few of each side are tried: the members
/// that are nearest to their minimums, and the outsiders that gain most for theirs.
pub(crate) fn exchange(
    problem: &Problem<'_>,
    members: &mut Vec<Member>,
    grid: Grid<'_>,
    solver: &Solver<'_>,
    work_limit: u64,
) -> Result<()> {
    let set = &*problem.feasible;
    let count = problem.patience(CANDIDATES);
    'improved: while count > 0 && !problem.is_spent(work_limit) {
        let value = problem.value(members)?;
        let mut leaving = members.clone();
        leaving.sort_by(|a, b| (set.minimum(b.at) / b.amount).total_cmp(&(set.minimum(a.at) / a.amount)));
        leaving.truncate(count);
        let entering = most_promising(problem, members, count)?;

        for entering in entering.into_iter().map(Some).chain([None]) {
            for leaving in [None].into_iter().chain(leaving.iter().map(|member| Some(member.at))) {
                let staying = members.iter().copied().filter(|member| Some(member.at) != leaving);
                let support: Vec<Member> = staying.chain(entering).collect();
                if support.len() > set.k || support == *members || problem.is_spent(work_limit) {
                    continue;
                }
                if let Some(trial) = on_support(problem, &support, grid, solver)?
                    && set.admits(&trial)
                    && problem.value(&trial)? > value + CLEAR_GAIN * value.abs()
                {
                    *members = trial;
                    continue 'improved;
                }
            }
        }
        break;
    }
    Ok(())
}

/// Outsiders at their minimums, or without one at the least amount in use, by their gain for each share of the budgets.
fn most_promising(problem: &Problem<'_>, members: &[Member], count: usize) -> Result<Vec<Member>> {
    let set = &*problem.feasible;
    let state = problem.state(members);
    let least = members.iter().map(|member| member.amount).fold(1.0, f64::min);
    let prices = set.shares_of_upper_limits();
    let mut ranked = Vec::new();
    for at in problem.outsiders(members) {
        let step = Member { at, amount: if set.minimum(at) > 0.0 { set.minimum(at) } else { least } };
        let price = if prices[at] > 0.0 { prices[at] * step.amount } else { 1.0 };
        ranked.push((problem.gain(&state, step)? / price, step));
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(ranked.into_iter().take(count).map(|(_, step)| step).collect())
}

fn undecided(problem: &Problem<'_>, member: Member) -> Range {
    let minimum = problem.feasible.minimum(member.at);
    Range { at: member.at, lower: 0.0, upper: 1.0, minimum, is_counted: true, guess: member.amount }
}

/// An amount without a minimum stays free to be 0.
fn used(range: Range, grid: Grid<'_>) -> Range {
    if range.minimum > 0.0 { grid.used(range) } else { range }
}

/// The ranges, with those at these `places` used or left out.
fn decided(ranges: &[Range], places: &[usize], is_reversed: bool, grid: Grid<'_>) -> Vec<Range> {
    let mut ranges = ranges.to_vec();
    for &place in places {
        let range = ranges[place];
        let is_used = (range.guess > 0.5 * range.minimum) != is_reversed;
        ranges[place] = if is_used { used(range, grid) } else { Range { upper: 0.0, ..range } };
    }
    ranges.retain(|range| range.upper > 0.0);
    ranges
}

/// The best point within the ranges, from their guesses.
fn best_within(
    problem: &Problem<'_>,
    ranges: Vec<Range>,
    solver: &Solver<'_>,
) -> Result<Option<Vec<Member>>> {
    let (free, points): (Vec<Range>, Vec<Range>) = ranges.into_iter().partition(|range| range.width() > 0.0);
    let fixed = points.iter().map(|range| Member { at: range.at, amount: range.lower }).collect();
    let region = Region { fixed, free, room: 0, is_exactly: false };
    let polytope = region.polytope(&problem.feasible);

    // Solve for the shares of the ranges.
    let shares = if region.free.is_empty() {
        polytope.admits(&[]).then(Vec::new)
    } else {
        let (elements, objective) = region.shifted(problem, problem.objective().clone());
        let mut part = problem.derived(objective, &elements, polytope);
        part.settings.gap = None;
        part.hint = Member::non_zero(&region.guesses());
        let shares = solver(&part, &region.free);
        problem.absorb(&part);
        shares?
    };

    // Go back to amounts.
    Ok(shares.map(|shares| {
        let shares = Member::dense(&shares, region.free.len());
        let amount = |(range, share): (&Range, f64)| Member { at: range.at, amount: range.amount(share) };
        let free = region.free.iter().zip(shares).map(amount).filter(|member| member.amount > 0.0);
        free.chain(region.fixed.iter().copied()).collect()
    }))
}
