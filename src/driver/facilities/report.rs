//! The true value of a large search's set, its order and its bound, in `f64` and without a table of k rows.

use super::large::Search;
use super::nearest::Nearest;
use super::stopped;
use crate::data::{Element, Rows};
use crate::driver::audit::Audit;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::model::presolve::answer::described;
use crate::objective::builtin::kernel::Formula;
use crate::objective::order::ranked;
use crate::objective::{AnyObjective, Coefficients, FacilityLocation, Objective, priced};
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::blocks;
use crate::solution::Solution;

/// With more pairs of a member and a client than this, a sample of the clients orders the first members.
const MOST_PAIRS: usize = 1 << 23;
/// That is one member in so many. A client then keeps about so many of the other members' offers.
const ORDERED_BY_SAMPLE: usize = 8;
const BLOCK: usize = 512;
/// The multiplications that a bound may take, which is some seconds.
const BOUND_PRODUCTS: f64 = 3e11;

/// `found` is the smaller problem's solution, and `nearest` has its members by ascending id.
pub(super) fn of(search: &Search<'_>, found: Solution, nearest: Option<Nearest>) -> Result<Solution> {
    let members: Vec<usize> =
        found.indices.iter().copied().map(search.candidates.finder()).collect::<Result<_>>()?;
    let mut status = found.status;
    let mut ordered = None;
    if status == Status::Complete {
        match in_greedy_order(search, &members) {
            Ok(both) => ordered = Some(both),
            Err(error) => status = Stopped::reason_of(&error).ok_or(error)?,
        }
    }
    let (mut solution, best) = match ordered {
        Some(both) => both,
        None => (stopped::answer(search, &found, nearest)?, Vec::new()),
    };
    solution.status = status;
    solution.oracle_calls = found.oracle_calls;
    solution.elements_seen = search.candidates.len() as u64;
    solution.elements_stored = search.candidates.len();

    let clients = search.problem.clients.len();
    let mut bound = ceiling(search);
    if search.options.bound && solution.status == Status::Complete && !members.is_empty() {
        let products = clients as f64 * search.candidates.stored() as f64;
        match (products <= BOUND_PRODUCTS).then(|| by_gains(search, &best)) {
            Some(Ok(tighter)) => bound = bound.min(tighter),
            Some(Err(error)) => solution.status = Stopped::reason_of(&error).ok_or(error)?,
            None => solution.notes.push(
                "the bound is only that of every client served perfectly, as all pairs would take too long"
                    .into(),
            ),
        }
    }
    let why_not = "the search among near neighbours has no proven ratio";
    let guarantee = if bound.is_finite() {
        Guarantee::by_bound(solution.value, bound)
    } else {
        Guarantee::of(None, why_not)
    };
    guarantee.attach(search.objective.properties(), &mut solution);
    solution.rests_on(bound);
    if search.options.bound {
        solution.limit_optimum(bound);
    }
    let scale = &|_| 1.0;
    Audit {
        options: search.options,
        is_discrete: true,
        properties: search.objective.properties(),
        rows: search.candidates,
        scale,
    }
    .check(&mut solution)?;
    Ok(solution)
}

/// The set's value with its order and gains, and each client's best closeness. A stop is an error.
fn in_greedy_order(search: &Search<'_>, members: &[usize]) -> Result<(Solution, Vec<f64>)> {
    let (members, settled) = if members.len() * search.problem.clients.len() <= MOST_PAIRS {
        (members.to_vec(), 0)
    } else {
        (by_a_sample(search, members)?, members.len().div_ceil(ORDERED_BY_SAMPLE))
    };
    let (rows, best) = rows_that_count(search, &members, settled)?;
    let point: Vec<(Element<'_>, f64)> = rows.iter().map(|row| (row, 1.0)).collect();
    point.iter().try_for_each(|member| search.objective.check(member.0))?;
    Ok((described(search.objective, &point, Some(settled), &search.workers.stop)?, best))
}

/// The members in the greedy order of a sample of the clients.
fn by_a_sample(search: &Search<'_>, members: &[usize]) -> Result<Vec<usize>> {
    let (space, clients) = (&search.problem.space, &search.problem.clients);
    let stride = (members.len() * clients.len()).div_ceil(MOST_PAIRS);
    let judges = space.panel::<f32>(clients, (0..clients.len()).step_by(stride));
    let table = space.panel(search.candidates, members.iter().copied()).closeness(&judges);
    let lowest = space.score(table.iter().fold(f32::MAX, |least, &closeness| least.min(closeness))).min(0.0);
    let scores: Vec<f64> = table.into_iter().map(|closeness| space.score(closeness) - lowest).collect();
    let demand: Vec<f64> = judges
        .positions
        .iter()
        .map(|&client| stride as f64 * search.problem.objective.demand_of(client))
        .collect();
    let rows = Rows::dense(members.len(), demand.len(), scores)?;
    let costs = Coefficients::varying(|row| -search.bonuses[members[row.id()]]);
    let objective = priced(AnyObjective::new(FacilityLocation::new().with_demand(&demand)?), costs, true);
    let order =
        ranked(&objective, &rows.iter().map(|row| (row, 1.0)).collect::<Vec<_>>(), 0, &search.workers.stop)?;
    search.workers.stop.check()?;
    Ok(order.into_iter().map(|(place, _)| members[place]).collect())
}

/// The members' rows, without the entries that one of the first `settled` members before them matches. They give
/// the same value, and the same gains in any order that starts with those. Also each client's best closeness.
fn rows_that_count(
    search: &Search<'_>,
    members: &[usize],
    settled: usize,
) -> Result<(Rows<'static>, Vec<f64>)> {
    let (space, clients) = (&search.problem.space, &search.problem.clients);
    let own = space.panel::<f64>(search.candidates, members.iter().copied());
    let parts = search.workers.try_map(blocks(clients.len(), BLOCK), |block| {
        let (table, mut kept, mut best) =
            (space.panel(clients, block.clone()).closeness(&own), Vec::new(), Vec::new());
        for (client, line) in block.zip(table.chunks_exact(members.len().max(1))) {
            let mut record = f64::NEG_INFINITY;
            for (place, &closeness) in line.iter().enumerate() {
                if closeness > record || closeness.is_nan() {
                    kept.push((place as u32, client as u32, space.entry(closeness)));
                    record = if place < settled { closeness } else { record };
                }
            }
            best.push(line.iter().fold(f64::NEG_INFINITY, |most, &closeness| most.max(closeness)));
        }
        Ok((kept, best))
    })?;
    let mut starts = vec![0; members.len() + 2];
    parts.iter().flat_map(|part| &part.0).for_each(|entry| starts[entry.0 as usize + 2] += 1);
    (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let entries = starts[members.len() + 1];
    let (mut columns, mut values, mut best) =
        (crate::runtime::memory::zeros(entries)?, crate::runtime::memory::zeros(entries)?, Vec::new());
    for (kept, part) in parts {
        for (place, client, entry) in kept {
            let next = &mut starts[place as usize + 1];
            (columns[*next], values[*next]) = (client as usize, entry);
            *next += 1;
        }
        best.extend(part);
    }
    starts.pop();
    Ok((
        Rows::sparse(clients.len(), starts, columns, values)?
            .standing_for(search.candidates, members.iter().copied()),
        best,
    ))
}

fn largest(search: &Search<'_>, mut gains: Vec<f64>) -> f64 {
    gains.retain(|&gain| gain > 0.0);
    gains.sort_unstable_by(|a, b| b.total_cmp(a));
    gains.iter().take(search.options.k.unwrap_or(usize::MAX)).sum()
}

/// No similarity is above 1, and no distance below 0.
fn ceiling(search: &Search<'_>) -> f64 {
    let demand: f64 =
        (0..search.problem.clients.len()).map(|client| search.problem.objective.demand_of(client)).sum();
    largest(search, search.bonuses.clone())
        + match search.problem.space.kernel.0 {
            Formula::Linear => f64::INFINITY,
            Formula::Cosine | Formula::Rbf { .. } => demand,
            Formula::Euclidean => 0.0,
        }
}

/// The set's value, and the k largest gains from it.
fn by_gains(search: &Search<'_>, best: &[f64]) -> Result<f64> {
    let (space, clients, objective) =
        (&search.problem.space, &search.problem.clients, &search.problem.objective);
    let sign = if space.kernel.0 == Formula::Euclidean { -1.0 } else { 1.0 };
    let served: Vec<f64> = best.iter().map(|&closeness| sign * space.entry(closeness)).collect();
    let mut gains = search.bonuses.clone();
    for block in blocks(clients.len(), 4 * BLOCK) {
        let judges = space.panel::<f64>(clients, block.clone());
        search.workers.try_map(
            gains.chunks_mut(BLOCK).enumerate().collect(),
            |(part, gains): (usize, &mut [f64])| {
                let table = space
                    .panel(search.candidates, part * BLOCK..part * BLOCK + gains.len())
                    .closeness(&judges);
                for (gain, line) in gains.iter_mut().zip(table.chunks_exact(block.len())) {
                    let better =
                        block.clone().zip(line).filter(|&(client, &closeness)| closeness > best[client]);
                    *gain += better
                        .map(|(client, &closeness)| {
                            objective.demand_of(client) * (sign * space.entry(closeness) - served[client])
                        })
                        .sum::<f64>();
                }
                Ok(())
            },
        )?;
    }
    let value: f64 =
        served.iter().enumerate().map(|(client, served)| objective.demand_of(client) * served).sum();
    Ok(value + 1e-10 * value.abs() + largest(search, gains))
}
