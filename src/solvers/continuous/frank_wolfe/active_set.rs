//! Pairwise Frank-Wolfe steps (Lacoste-Julien and Jaggi 2015).
//!
//! The point is kept as a convex combination of *atoms*, the vertices met so far. A step moves weight from the atom
//! that is worst along the gradient to the oracle's best vertex. Unlike a plain step it can empty an atom, so it does
//! not zigzag near a face. Its length comes from a parabola fitted to the last trial.

use crate::simd::dot;

/// A line search gives up after this many trials.
const MOST_TRIALS: usize = 30;
/// A trial whose length is within this factor of the fitted parabola's peak needs no second one.
const NEAR_THE_PEAK: f64 = 1.4;
/// A failed trial is shortened by no more than this, since its parabola may be mostly rounding.
const MOST_SHRINKAGE: f64 = 0.01;
/// A change of the value by less than this share is rounding.
const UNMEASURABLE: f64 = 1e-13;
/// A smaller coordinate is what rounding leaves of an emptied atom. It would cost time in the support.
const RESIDUE: f64 = 1e-15;

/// A point of the polytope, with its weight in the combination.
struct Atom {
    /// Its non-zero coordinates.
    entries: Vec<(usize, f64)>,
    weight: f64,
}

fn non_zero(point: &[f64]) -> Vec<(usize, f64)> {
    point.iter().copied().enumerate().filter(|&(_, x)| x != 0.0).collect()
}

/// A point with its value.
pub(super) struct Iterate {
    pub x: Vec<f64>,
    pub value: f64,
}

/// The current point as a convex combination.
pub(super) struct ActiveSet {
    atoms: Vec<Atom>,
    /// Minus the second derivative along the last direction, over that direction's squared length.
    curvature: f64,
    /// The weight that the last step moved.
    pub last_length: f64,
}

impl ActiveSet {
    pub fn of(point: &[f64]) -> Self {
        Self { atoms: vec![Atom { entries: non_zero(point), weight: 1.0 }], curvature: 0.0, last_length: 0.0 }
    }

    /// Moves weight from the worst atom to `vertex`, and returns the new point if that gains.
    pub fn step<E>(
        &mut self,
        from: &Iterate,
        gradient: &[f64],
        vertex: &[f64],
        value_at: impl FnMut(&Vec<f64>) -> Result<f64, E>,
    ) -> Result<Option<Iterate>, E> {
        // The direction leads from the worst atom to the vertex.
        let height = |atom: &Atom| atom.entries.iter().map(|&(at, x)| gradient[at] * x).sum::<f64>();
        let heights = self.atoms.iter().map(height).enumerate();
        let worst = heights.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place);
        let mut direction = vertex.to_vec();
        for &(at, x) in &self.atoms[worst].entries {
            direction[at] -= x;
        }
        let slope = dot(gradient, &direction);
        if slope <= 0.0 {
            return Ok(None);
        }

        let longest = self.atoms[worst].weight;
        let Some((next, length)) = self.line_search(from, &direction, slope, longest, value_at)? else {
            return Ok(None);
        };

        // Move the weight.
        self.last_length = length;
        self.atoms[worst].weight -= length;
        self.atoms.retain(|atom| atom.weight > 0.0);
        let entries = non_zero(vertex);
        match self.atoms.iter_mut().find(|atom| atom.entries == entries) {
            Some(known) => known.weight += length,
            None => self.atoms.push(Atom { entries, weight: length }),
        }
        Ok(Some(next))
    }

    /// The best trial, and its length.
    fn line_search<E>(
        &mut self,
        from: &Iterate,
        direction: &[f64],
        slope: f64,
        longest: f64,
        mut value_at: impl FnMut(&Vec<f64>) -> Result<f64, E>,
    ) -> Result<Option<(Iterate, f64)>, E> {
        let square = dot(direction, direction);
        let peak_at = |curvature: f64| (slope / (curvature * square)).min(longest);
        let noise = UNMEASURABLE * from.value.abs();
        let mut length = peak_at(self.curvature);
        let mut best: Option<(Iterate, f64)> = None;
        for attempt in 0..MOST_TRIALS {
            let moved = from.x.iter().zip(direction).map(|(x, step)| (x + length * step).min(1.0));
            let x: Vec<f64> = moved.map(|x| if x < RESIDUE { 0.0 } else { x }).collect();
            let value = value_at(&x)?;

            // Dropping a tiny atom gains nothing measurable, but frees the next step.
            if length == longest && length * slope <= noise && value >= from.value - noise {
                return Ok(Some((Iterate { x, value }, length)));
            }
            if value > best.as_ref().map_or(from.value, |(best, _)| best.value) {
                best = Some((Iterate { x, value }, length));
            }

            // Fit the parabola through this trial.
            let shortfall = from.value + length * slope - value;
            self.curvature = (2.0 * shortfall / (length * length * square)).max(0.0);
            let peak = peak_at(self.curvature);
            let is_near_the_peak = (NEAR_THE_PEAK.recip()..NEAR_THE_PEAK).contains(&(peak / length));
            if best.is_some() && (attempt > 0 || is_near_the_peak) {
                break;
            }
            length = peak.max(MOST_SHRINKAGE * length);
        }
        Ok(best)
    }
}
