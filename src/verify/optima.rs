//! The optimum on every support of at most k elements.

use crate::data::Element;
use crate::error::Result;
use crate::line_search::certified;
use crate::objective::point::{state_of, value_of};
use crate::objective::{AnyObjective, Objective};
use crate::vector::SparseVector;

/// The cells of the grid on each coordinate, whose best point coordinate ascent then refines.
const CELLS: usize = 4;

/// A point's coordinates.
type Point = Vec<(Element<'static>, f64)>;

/// For each support, as a bit mask: its best point and value.
pub(super) struct Optima(Vec<(u32, SparseVector, f64)>);

pub(super) fn members(mask: u32) -> impl Iterator<Item = usize> + Clone {
    (0..32).filter(move |id| mask >> id & 1 == 1)
}

impl Optima {
    pub fn new(objective: &AnyObjective<'_>, len: usize, k: usize, discrete: bool) -> Result<Self> {
        let is_whole = discrete || objective.properties().has_whole_steps();
        let best = |mask: u32| {
            let mut point: Point = members(mask).map(|id| (Element::index(id), 1.0)).collect();
            if !is_whole {
                point = refined(objective, best_on_grid(objective, point)?)?;
            }
            let value = value_of(objective, point.iter().copied())?;
            Ok((mask, SparseVector::new(point.iter().map(|(element, x)| (element.id(), *x)))?, value))
        };
        Ok(Self(
            (0..1u32 << len)
                .filter(|mask| mask.count_ones() as usize <= k)
                .map(best)
                .collect::<Result<_>>()?,
        ))
    }

    /// The best point on the elements in `mask`.
    pub fn within(&self, mask: u32) -> (&SparseVector, f64) {
        let allowed = self.0.iter().filter(|entry| entry.0 & !mask == 0);
        let best = allowed.fold(&self.0[0], |best, entry| if entry.2 > best.2 { entry } else { best });
        (&best.1, best.2)
    }
}

fn best_on_grid(objective: &AnyObjective<'_>, mut point: Point) -> Result<Point> {
    let mut best = (point.clone(), f64::NEG_INFINITY);
    for code in 0..CELLS.pow(point.len() as u32) {
        for (place, (_, x)) in (0..).zip(&mut point) {
            *x = (1 + code / CELLS.pow(place) % CELLS) as f64 / CELLS as f64;
        }
        let value = value_of(objective, point.iter().copied())?;
        if value > best.1 {
            best = (point.clone(), value);
        }
    }
    Ok(best.0)
}

fn refined(objective: &AnyObjective<'_>, mut point: Point) -> Result<Point> {
    for _ in 0..50 {
        let mut gain = 0.0;
        let mut size = 0.0f64;
        for at in 0..point.len() {
            let (element, amount) = std::mem::replace(&mut point[at], (Element::index(0), 0.0));
            let others = state_of(objective, point.iter().copied());
            let best = certified(|q| objective.gain(&others, element, q), 1e-11)?;
            let held = objective.gain(&others, element, amount);
            point[at] = (element, if best.value > held { best.argument } else { amount });
            gain += (best.value - held).max(0.0);
            size = size.max(best.value);
        }
        if gain <= 1e-10 * size {
            break;
        }
    }
    Ok(point)
}
