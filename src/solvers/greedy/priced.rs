//! Greedy by gain for the size, where several budgets and k each add to an element's size.
//!
//! At the right prices all the limits that matter are reached together. So after each run, the price of a limit
//! falls with the room that it still had when the first one was reached (multiplicative weights).

use super::by_density;
use crate::error::Result;
use crate::feasible::{FeasibleSet, Name, Row};
use crate::objective::sweep::Member;
use crate::problem::Problem;

const MOST_RUNS: usize = 10;
/// So many runs in a row may gain nothing.
const PATIENCE: usize = 3;
/// A limit counts as reached from this share on.
const REACHED: f64 = 0.95;
/// No price falls further in one run than a share this low would take it.
const LEAST_SHARE: f64 = 0.5;

fn is_budget(row: &Row) -> bool {
    row.upper > 0.0 && row.upper.is_finite() && !matches!(row.name, Name::Group(_))
}

/// The share of each row, and last of k, that the first members use when one of those limits is reached.
fn shares_used(set: &FeasibleSet, members: &[Member]) -> Vec<f64> {
    let (rows, mut seen) = (set.rows(), rustc_hash::FxHashSet::default());
    let mut used = vec![0.0; rows.len() + 1];
    for member in members {
        for &(row, coefficient) in set.column(member.at).iter().filter(|entry| is_budget(&rows[entry.0])) {
            used[row] += coefficient / rows[row].upper;
        }
        seen.insert(member.at);
        used[rows.len()] = seen.len() as f64 / set.k as f64;
        if used[rows.len()] >= REACHED || set.column(member.at).iter().any(|entry| used[entry.0] >= REACHED) {
            break;
        }
    }
    used
}

/// The best set of some runs. The first prices every limit alike.
pub(crate) fn by_prices(problem: &Problem<'_>) -> Result<Vec<Member>> {
    let set = &*problem.feasible;
    let mut weights: Vec<f64> = set.rows().iter().map(|row| f64::from(is_budget(row))).chain([1.0]).collect();
    let (mut best, mut failures) = ((f64::NEG_INFINITY, Vec::new()), 0);
    for _ in 0..MOST_RUNS {
        let price = |(row, weight): (&Row, &f64)| if is_budget(row) { weight / row.upper } else { 0.0 };
        let prices: Vec<f64> = set.rows().iter().zip(&weights).map(price).collect();
        let place = (weights[prices.len()] + 1e-9) / set.usual_support().max(1) as f64;
        let sizes: Vec<f64> = set.charges(&prices).0.iter().map(|charge| charge.max(0.0) + place).collect();
        let members = by_density(problem, Vec::new(), &sizes)?;
        let (value, used) = (problem.value(&members)?, shares_used(set, &members));
        failures += 1;
        if value > best.0 {
            (best, failures) = ((value, members), 0);
        }
        let most = used.iter().fold(f64::MIN_POSITIVE, |most, &share| most.max(share));
        let before: f64 = weights.iter().sum();
        weights
            .iter_mut()
            .zip(used)
            .for_each(|(weight, used)| *weight *= (used / most).max(LEAST_SHARE).powi(2));
        let is_settled = weights.iter().sum::<f64>() >= REACHED * before;
        if is_settled || failures >= PATIENCE || problem.should_stop() {
            break;
        }
    }
    Ok(best.1)
}
