//! The true value of the best set and its order, in `f64` and without a table of k rows.

use super::{Best, Search, bound, stopped};
use crate::data::Rows;
use crate::driver::audit::Audit;
use crate::error::Result;
use crate::guarantee::Guarantee;
use crate::objective::order::ranked;
use crate::objective::{AnyObjective, Coefficients, Objective, priced};
use crate::runtime::memory;
use crate::runtime::stop::{Status, Stopped};
use crate::runtime::workers::blocks;
use crate::solution::Solution;

/// With more pairs of a member and a client than this, a sample of the clients orders the first members.
const MOST_PAIRS: usize = 1 << 23;
/// That is one member in so many. A client then keeps about so many of its similarities to the other members.
const ORDERED_BY_SAMPLE: usize = 8;
const CLIENTS_AT_ONCE: usize = 512;

const ONLY_THE_CEILING: &str =
    "the bound is only that of every client served perfectly, as all pairs would take too long";
const NO_RATIO: &str = "the search among near neighbours has no proven ratio";

/// A set's solution, with each client's closeness to it.
struct Evaluated {
    solution: Solution,
    best: Vec<f64>,
}

pub(super) fn of(search: &Search<'_>, found: Best) -> Result<Solution> {
    // Evaluate the set, in a moment if the run is stopped.
    let members = search.positions(&found.solution.indices)?;
    let mut status = found.solution.status;
    let mut evaluated = None;
    if status == Status::Complete {
        match in_greedy_order(search, &members) {
            Ok(complete) => evaluated = Some(complete),
            Err(error) => status = Stopped::reason_or(error)?,
        }
    }
    let Evaluated { mut solution, best } = match evaluated {
        Some(complete) => complete,
        None => {
            Evaluated { solution: stopped::answer(search, &found.solution, found.nearest)?, best: Vec::new() }
        }
    };
    solution.status = status;
    solution.oracle_calls = found.solution.oracle_calls;
    solution.elements_seen = search.candidates.len() as u64;
    solution.elements_stored = search.candidates.len();

    // Bound the optimum.
    let mut bound = bound::ceiling(search);
    if search.options.bound && status == Status::Complete && !members.is_empty() {
        if !search.can_afford_all_pairs() {
            solution.notes.push(ONLY_THE_CEILING.into());
        } else {
            match bound::by_gains(search, &best) {
                Ok(tighter) => bound = bound.min(tighter),
                Err(error) => solution.status = Stopped::reason_or(error)?,
            }
        }
    }
    let properties = search.objective.properties();
    let guarantee = if bound.is_finite() {
        Guarantee::by_bound(solution.value, bound)
    } else {
        Guarantee::None(NO_RATIO.into())
    };
    guarantee.attach(properties, &mut solution);
    solution.rests_on(bound);
    if search.options.bound {
        solution.limit_optimum(bound);
    }

    let audit = Audit {
        options: search.options,
        is_discrete: true,
        properties,
        rows: search.candidates,
        scale: &|_| 1.0,
    };
    audit.check(&mut solution)?;
    Ok(solution)
}

/// A stop is an error.
fn in_greedy_order(search: &Search<'_>, members: &[usize]) -> Result<Evaluated> {
    let mut members = members.to_vec();
    let mut settled = 0;
    if members.len() * search.facilities.clients.len() > MOST_PAIRS {
        members = ordered_by_a_sample(search, &members)?;
        settled = members.len().div_ceil(ORDERED_BY_SAMPLE);
    }
    let (rows, best) = rows_that_count(search, &members, settled)?;
    Ok(Evaluated { solution: search.described(&rows, Some(settled), &search.workers.stop)?, best })
}

fn ordered_by_a_sample(search: &Search<'_>, members: &[usize]) -> Result<Vec<usize>> {
    let clients = search.facilities.clients.len();
    let stride = (members.len() * clients).div_ceil(MOST_PAIRS);
    let (objective, rows) = search.judged_by(members, (0..clients).step_by(stride), stride as f64)?;
    let costs = Coefficients::varying(|row| -search.bonuses[members[row.id()]]);
    let objective = priced(AnyObjective::new(objective), costs, true);

    let point: Vec<_> = rows.iter().map(|row| (row, 1.0)).collect();
    let order = ranked(&objective, &point, 0, &search.workers.stop)?;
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
    let space = &search.facilities.space;
    let clients = &search.facilities.clients;

    // Collect (member's place, client, entry), client by client.
    let own = space.panel::<f64>(search.candidates, members.iter().copied());
    let parts = search.workers.try_map(blocks(clients.len(), CLIENTS_AT_ONCE), |block| {
        let table = space.panel(clients, block.clone()).closeness(&own);
        let mut kept = Vec::new();
        let mut best = Vec::new();
        for (client, line) in block.zip(table.chunks_exact(members.len().max(1))) {
            let mut best_settled = f64::NEG_INFINITY;
            for (place, &closeness) in line.iter().enumerate() {
                // NaN is kept, for the objective to refuse.
                if closeness > best_settled || closeness.is_nan() {
                    kept.push((place as u32, client as u32, space.entry(closeness)));
                    if place < settled {
                        best_settled = closeness;
                    }
                }
            }
            best.push(line.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        }
        Ok((kept, best))
    })?;
    let (kept, best): (Vec<_>, Vec<_>) = parts.into_iter().unzip();

    // Sort them by member, by counting.
    let mut starts = vec![0; members.len() + 1];
    for &(place, ..) in kept.iter().flatten() {
        starts[place as usize + 1] += 1;
    }
    for place in 0..members.len() {
        starts[place + 1] += starts[place];
    }
    let mut columns = memory::zeros(starts[members.len()])?;
    let mut values = memory::zeros(starts[members.len()])?;
    let mut ends = starts.clone();
    for (place, client, entry) in kept.into_iter().flatten() {
        let end = &mut ends[place as usize];
        columns[*end] = client as usize;
        values[*end] = entry;
        *end += 1;
    }
    let rows = Rows::sparse(clients.len(), starts, columns, values)?;
    Ok((rows.standing_for(search.candidates, members.iter().copied()), best.concat()))
}
