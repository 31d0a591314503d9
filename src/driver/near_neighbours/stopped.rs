//! The true value of a stopped search's set, in a moment.
//!
//! All the products of k members with the clients would take seconds. But the search knows each client's nearest
//! members to within rounding, so only those need their exact similarity.

use super::Search;
use super::nearest::Nearest;
use crate::data::Rows;
use crate::driver::facilities::AFFORDABLE_PRODUCTS;
use crate::error::Result;
use crate::runtime::stop::Stop;
use crate::solution::Solution;

/// If no set has been compared with all clients yet, each keeps so many neighbours. That nearly always
/// leaves the last clearly behind the first.
const NEIGHBOURS: usize = 3;
/// Clients are laid out so many at a time.
const BLOCK: usize = 1024;

/// The answer has no order. `nearest` is for all the members of `found`.
pub(super) fn answer(search: &Search<'_>, found: &Solution, nearest: Option<Nearest>) -> Result<Solution> {
    let space = &search.facilities.space;
    let clients = &search.facilities.clients;
    let workers = search.workers.until(Stop::default());

    let mut members = search.positions(&found.indices)?;

    // Under k, a total and quotas, any part of a set is feasible too. The first members in greedy order are the best.
    if nearest.is_none() && !search.options.exactly {
        if !found.order.is_empty() {
            members = search.positions(&found.order)?;
        }
        members.sort_by_key(|at| !search.given.contains(at));
        members.truncate((AFFORDABLE_PRODUCTS / clients.stored().max(1)).max(search.given.len() + 1));
    }
    let contenders = match nearest {
        Some(nearest) => nearest.contenders(),
        None if members.is_empty() => Vec::new(),
        None => Nearest::new(space, clients, search.candidates, &members, NEIGHBOURS, &workers)?.contenders(),
    };

    // Each member's row has only the clients that it may serve best.
    let exact_entries = |(&at, own_clients): (&usize, &Vec<usize>)| {
        let member = space.panel::<f64>(search.candidates, [at]);
        let closeness = |block: &[usize]| space.panel(clients, block.iter().copied()).closeness(&member);
        own_clients
            .chunks(BLOCK)
            .flat_map(closeness)
            .map(|closeness| space.entry(closeness))
            .collect::<Vec<f64>>()
    };
    let values = workers.map(members.iter().zip(&contenders).collect(), exact_entries).concat();
    let mut starts = vec![0];
    for own_clients in &contenders {
        starts.push(starts[starts.len() - 1] + own_clients.len());
    }
    let rows = Rows::sparse(clients.len(), starts, contenders.concat(), values)?
        .standing_for(search.candidates, members.iter().copied());

    search.described(&rows, None, &Stop::default())
}
