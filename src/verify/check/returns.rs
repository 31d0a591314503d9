//! Diminishing returns, submodularity, monotonicity and the sign: on a grid, and at random points.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::Check;
use super::probe::{Point, Probe};
use crate::error::Result;

/// A random point has at most so many coordinates above their lower ends, and as many neighbours again.
const MOST_SUPPORT: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum On {
    Sets,
    Amounts,
}

/// Judges F at one, two or four points, as [`Violation::points`](super::Violation::points) lists them.
fn judge(probe: &Probe<'_>, found: &mut Check, values: &[f64], on: On, points: impl Fn() -> Vec<Point>) {
    match *values {
        [value] => probe.record(&mut found.non_negative, -value, &[value.max(f64::MIN)], points),
        [low, raised] => probe.record(&mut found.monotone, low - raised, values, points),
        [low, low_raised, high, high_raised] => {
            let excess = (high_raised - high) - (low_raised - low);
            if let Some(property) = &mut found.diminishing_returns {
                probe.record(property, excess, values, &points);
            }
            if on == On::Sets {
                probe.record(&mut found.submodular, excess, values, &points);
            }
        }
        _ => unreachable!("no property has {} points", values.len()),
    }
}

/// The number of points of a grid with so many cells along each coordinate, if that can be counted.
pub(super) fn grid_size(len: usize, cells: usize) -> Option<usize> {
    (cells + 1).checked_pow(len.try_into().ok()?)
}

/// Visits every point of a grid. Neighbouring points suffice: every other difference is a sum of theirs.
pub(super) fn enumerate(probe: &mut Probe<'_>, found: &mut Check, cells: usize) -> Result<()> {
    // A point's code has a digit for each coordinate.
    let len = probe.elements.len();
    let base = cells + 1;
    let digit = |code: usize, at: usize| code / base.pow(at as u32) % base;
    let point =
        |code: usize| -> Point { (0..len).map(|at| (at, digit(code, at) as f64 / cells as f64)).collect() };
    let raised = |code: usize, at: usize| (digit(code, at) < cells).then(|| code + base.pow(at as u32));
    let values = probe.values(&(0..base.pow(len as u32)).map(point).collect::<Vec<_>>())?;

    let on = if cells == 1 { On::Sets } else { On::Amounts };
    let mut judge_codes = |codes: &[usize]| {
        let values: Vec<f64> = codes.iter().map(|&code| values[code]).collect();
        judge(probe, found, &values, on, || codes.iter().map(|&code| point(code)).collect());
    };
    for low in 0..values.len() {
        judge_codes(&[low]);
        for at in 0..len {
            let Some(low_raised) = raised(low, at) else { continue };
            judge_codes(&[low, low_raised]);
            for other in at..len {
                if let Some((high, high_raised)) = raised(low, other).zip(raised(low_raised, other)) {
                    judge_codes(&[low, low_raised, high, high_raised]);
                }
            }
        }
    }
    Ok(())
}

/// Some positions, whose number is spread evenly in its logarithm.
pub(super) fn random_support(len: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let size = (len.min(MOST_SUPPORT) as f64 + 1.0).powf(random.random()) as usize;
    rand::seq::index::sample(random, len, size.min(len)).into_vec()
}

/// Takes one step from a random point, and from one below it. `find` gives an id's position.
pub(super) fn sample(
    probe: &mut Probe<'_>,
    found: &mut Check,
    on: On,
    find: &dyn Fn(usize) -> Result<usize>,
    random: &mut ChaCha8Rng,
) -> Result<()> {
    // Choose the coordinate of the step, and the others. In a large sparse graph, only a vertex's neighbours bear on it.
    let raised = random.random_range(0..probe.elements.len());
    let mut support = random_support(probe.elements.len(), random);
    let neighbours =
        probe.elements[raised].columns().unwrap_or_default().choose_multiple(random, support.len());
    support.extend(neighbours.filter_map(|&id| find(id).ok()));
    support.sort_unstable();
    support.dedup();
    support.retain(|&at| at != raised);

    // Draw the higher point, and shrink some of its amounts for the lower one.
    let mut amount = |chance_of_end: f64| {
        if on == On::Sets || random.random_bool(chance_of_end) { 1.0 } else { random.random::<f64>() }
    };
    let mut high: Point = support.into_iter().map(|at| (at, amount(0.5))).collect();
    let step = amount(0.2);
    let start = amount(0.5);
    let shrink = amount(0.3);
    let mut low: Point =
        high.iter().map(|&(at, x)| (at, if random.random() { x } else { x * (1.0 - shrink) })).collect();
    high.push((raised, start * (1.0 - step)));
    low.push((raised, start * (1.0 - step) * (1.0 - shrink)));

    let stepped = |point: &Point| {
        point.iter().map(|&(at, x)| (at, if at == raised { (x + step).min(1.0) } else { x })).collect()
    };
    let points = [low.clone(), stepped(&low), high.clone(), stepped(&high)];
    let values = probe.values(&points)?;
    for part in [0..4, 2..4, 3..4] {
        judge(probe, found, &values[part.clone()], on, || points[part.clone()].to_vec());
    }
    Ok(())
}
