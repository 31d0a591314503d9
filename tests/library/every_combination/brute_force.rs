//! The best feasible point of a grid on every support, refined by a pattern search.

use super::function::Function;
use super::region::{Region, Tolerance};
use crate::optimum;

/// The shares of a coordinate's range that the grid tries. In a very wide box only the last are good.
const SHARES: [f64; 3] = [1.0, 0.5, 0.15];
const REFINEMENTS: i32 = 45;

/// The value is −∞ if no feasible point was found.
pub fn optimum(function: &Function, region: &Region) -> (f64, Vec<f64>) {
    let start = region.start();
    let free = region.free();
    let most: Vec<f64> = (0..start.len())
        .map(|id| if region.is_discrete || region.is_integer { region.upper[id] } else { region.most(id) })
        .collect();
    let shares = &SHARES[..if region.is_discrete {
        1
    } else if start.len() > 10 {
        2
    } else {
        3
    }];
    let mut best = (f64::NEG_INFINITY, region.anchor.clone());
    let offer = |best: &mut (f64, Vec<f64>), x: Vec<f64>| {
        if let Some(value) = region
            .admits(&x, Tolerance::Rounding)
            .ok()
            .map(|()| function.at(&x))
            .filter(|&value| value > best.0)
        {
            *best = (value, x);
        }
    };
    offer(&mut best, region.anchor.clone());
    for set in optimum::sets(free.len(), region.k.map_or(free.len(), |k| k - region.given.len())) {
        for code in 0..shares.len().pow(set.len() as u32) {
            let mut x = start.clone();
            for (place, id) in (0..).zip(set.iter().map(|&at| free[at])) {
                let share = shares[code / shares.len().pow(place) % shares.len()];
                x[id] = if share == 1.0 { most[id] } else { start[id] + share * (most[id] - start[id]) };
                if region.is_integer {
                    x[id] = most[id].min(start[id] + (1 + code / 3usize.pow(place) % 3) as f64);
                }
            }
            offer(&mut best, x);
        }
    }
    if !region.is_discrete && !region.is_integer && !region.rows.is_empty() {
        vertices(region, &most, &mut |x| offer(&mut best, x));
    }
    // Each step moves one coordinate, or trades it against another at their prices.
    let movable: Vec<usize> =
        free.iter().copied().filter(|&id| free.len() < 10 || best.1[id] > start[id]).collect();
    for halvings in (1..=REFINEMENTS).filter(|_| !region.is_discrete && !region.is_integer) {
        for (&raised, &lowered) in
            movable.iter().flat_map(|raised| movable.iter().map(move |lowered| (raised, lowered)))
        {
            for moves in [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]
                .into_iter()
                .filter(|moves| (raised == lowered) != (moves == &[1.0, 1.0]))
            {
                let (mut x, step) = (best.1.clone(), 0.5f64.powi(halvings));
                x[raised] = (x[raised] + moves[0] * step * (most[raised] - start[raised])).min(most[raised]);
                x[lowered] =
                    (x[lowered] - moves[1] * step * (most[lowered] - start[lowered])).max(start[lowered]);
                offer(&mut best, x);
            }
        }
    }
    best
}

/// The points at which one or two limits hold with equality, and all other coordinates are at an end.
fn vertices(region: &Region, most: &[f64], visit: &mut impl FnMut(Vec<f64>)) {
    let (free, limits) = (region.free(), region.limits());
    let sides = limits.iter().flat_map(|(row, lower, upper)| [(row, *lower), (row, *upper)]);
    let sides: Vec<_> = sides.filter(|side| side.1.is_finite()).collect();
    for raised in optimum::sets(free.len(), region.k.unwrap_or(free.len())) {
        let mut corner = region.start();
        raised.iter().for_each(|&at| corner[free[at]] = most[free[at]]);
        let missing =
            |(row, limit): (&Vec<f64>, f64)| limit - row.iter().zip(&corner).map(|(a, x)| a * x).sum::<f64>();
        let others: Vec<usize> =
            (0..free.len()).filter(|at| !raised.contains(at)).map(|at| free[at]).collect();
        for (place, &first) in sides.iter().enumerate() {
            for (at, &i) in others.iter().enumerate() {
                let mut x = corner.clone();
                x[i] += missing(first) / first.0[i];
                visit(x);
                for (&second, &j) in
                    sides[..place].iter().flat_map(|side| others[..at].iter().map(move |j| (side, j)))
                {
                    let (a, b, mut x) = (first.0, second.0, corner.clone());
                    let determinant = a[i] * b[j] - a[j] * b[i];
                    x[i] += (missing(first) * b[j] - missing(second) * a[j]) / determinant;
                    x[j] += (missing(second) * a[i] - missing(first) * b[i]) / determinant;
                    visit(x);
                }
            }
        }
    }
}
