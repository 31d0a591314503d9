//! The default: the best proven solver for the problem, and then as much search as is cheap.
//!
//! Work is rationed in estimated nanoseconds and never by the clock, so results are reproducible.

use super::{Answer, Offline, OfflineSolver, Problem, ascent, exact, greedy, guided, local_search, tabu};
use crate::data::Element;
use crate::error::Result;
use crate::objective::Objective;
use crate::objective::sweep::Member;
use crate::stop::Status;

const EXCHANGE_EFFORT: f64 = 25e6;
/// Greedy can be far from optimal on a cut, so there the tabu search gets much more.
const TABU_EFFORT_ON_CUTS: f64 = 1e9;
const TABU_EFFORT: f64 = 100e6;
const EXACT_EFFORT: f64 = 10e6;
/// Branch and bound is tried if there are at most this many sets to choose from.
const FEW_SETS: f64 = 1e7;
/// The local search looks at this many elements, or at eight for each of the k places.
const SHORTLIST: usize = 4096;

pub(super) fn solve(problem: &Problem<'_>) -> Result<Answer> {
    let (members, ratio) = proven_and_improved(problem)?;
    let len = problem.elements.len();
    let sets: f64 =
        (0..problem.k().min(len / 2).min(64)).map(|at| (len - at) as f64 / (at + 1) as f64).product();
    if !problem.kind().discrete || sets > FEW_SETS {
        return problem.answer(&members, ratio);
    }
    let (members, is_optimal) = exact::search(problem, members, problem.allowance(EXACT_EFFORT))?;
    problem.answer(&members, if is_optimal { Some(1.0) } else { ratio })
}

pub(super) fn solve_exactly(problem: &Problem<'_>) -> Result<Answer> {
    let (members, ratio) = proven_and_improved(problem)?;
    let allowance = problem.calls().saturating_add(problem.settings.search_limit);
    let (members, is_optimal) = exact::search(problem, members, allowance)?;
    let mut answer = problem.answer(&members, if is_optimal { Some(1.0) } else { ratio })?;
    if !is_optimal {
        answer.status = Status::SearchLimit;
    }
    Ok(answer)
}

fn proven_and_improved(problem: &Problem<'_>) -> Result<(Vec<Member>, Option<f64>)> {
    let (kind, properties) = (problem.kind(), problem.objective().properties());
    let (mut members, bounds) = greedy::lazy(problem, Vec::new())?;
    let mut is_proven = kind.monotone;
    // The random solvers are weak in practice, and worth running only for their proofs.
    if !kind.monotone && properties.non_negative && kind.discrete {
        (members, is_proven) = guided::solve(problem, members)?;
    } else if !kind.monotone && properties.non_negative {
        (members, is_proven) = (problem.better(members, greedy::random(problem, &[], 0)?)?, true);
    }
    let ratio = Offline::Auto.ratio(&kind).filter(|_| is_proven && !problem.was_stopped());
    let start = problem.better(members, problem.hint.clone())?;
    let improved = improve_on_shortlist(problem, &start, &bounds)?;
    problem.should_stop();
    Ok((problem.better(start, improved)?, ratio))
}

/// Searches among the members and the elements with the largest `bounds`.
fn improve_on_shortlist(problem: &Problem<'_>, start: &[Member], bounds: &[f64]) -> Result<Vec<Member>> {
    let mut positions: Vec<usize> = (0..bounds.len()).collect();
    let size = SHORTLIST.max(8 * problem.k());
    if positions.len() <= size {
        return improve(problem, start.to_vec());
    }
    positions.select_nth_unstable_by(size, |&a, &b| bounds[b].total_cmp(&bounds[a]).then(a.cmp(&b)));
    positions.truncate(size);
    positions.extend(start.iter().map(|member| member.at));
    positions.sort_unstable();
    positions.dedup();

    let elements: Vec<Element<'_>> = positions.iter().map(|&at| problem.elements[at]).collect();
    let shortlist = problem.restricted(&elements, &positions)?;
    let start =
        start.iter().map(|&member| Member { at: positions.partition_point(|&at| at < member.at), ..member });
    let improved = improve(&shortlist, start.collect())?;
    problem.count(shortlist.calls());
    Ok(improved.into_iter().map(|member| Member { at: positions[member.at], ..member }).collect())
}

fn improve(problem: &Problem<'_>, mut members: Vec<Member>) -> Result<Vec<Member>> {
    let (kind, properties) = (problem.kind(), problem.objective().properties());
    // Closures can remove an element too, but each of their gains is a whole evaluation.
    if kind.discrete && !kind.monotone && properties.removable && properties.differentiable {
        let effort = if properties.couples_by_arcs { TABU_EFFORT_ON_CUTS } else { TABU_EFFORT };
        members = tabu::search(problem, members, problem.allowance(effort))?;
    }
    members = local_search::improve(problem, members, problem.allowance(EXCHANGE_EFFORT))?;
    if !kind.discrete {
        ascent::polish(problem, &mut members, 100)?;
        members.retain(|member| member.amount > 0.0);
    }
    Ok(members)
}
