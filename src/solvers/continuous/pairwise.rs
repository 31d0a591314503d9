//! Pairwise Frank-Wolfe steps (Lacoste-Julien and Jaggi 2015).
//!
//! The point is kept as a convex combination of *atoms*, the vertices met so far. A step moves weight
//! from the atom that is worst along the gradient to the oracle's best vertex. Unlike a plain step it
//! can empty an atom, so it does not zigzag near a face. Its length comes from a parabola fitted to
//! the last trial.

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

/// A point of the polytope, as its non-zero coordinates.
type Atom = Vec<(usize, f64)>;

/// The current point as a convex combination.
pub(crate) struct Mixture {
    atoms: Vec<(Atom, f64)>,
    /// The curvature along the last direction, over that direction's squared length.
    curvature: f64,
    /// The weight that the last step moved.
    pub length: f64,
}

fn atom(point: &[f64]) -> Atom {
    point.iter().copied().enumerate().filter(|&(_, x)| x != 0.0).collect()
}

impl Mixture {
    pub fn of(point: &[f64]) -> Self {
        Self { atoms: vec![(atom(point), 1.0)], curvature: 0.0, length: 0.0 }
    }

    /// Moves weight from the worst atom to `vertex`, and returns the new point and value if that gains.
    pub fn shift<E>(
        &mut self,
        x: &[f64],
        value: f64,
        slopes: &[f64],
        vertex: &[f64],
        mut value_at: impl FnMut(&Vec<f64>) -> Result<f64, E>,
    ) -> Result<Option<(Vec<f64>, f64)>, E> {
        let height = |atom: &Atom| atom.iter().map(|&(at, x)| slopes[at] * x).sum::<f64>();
        let heights = self.atoms.iter().map(|(atom, _)| height(atom)).enumerate();
        let worst = heights.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(at, _)| at);
        let (mut direction, most) = (vertex.to_vec(), self.atoms[worst].1);
        self.atoms[worst].0.iter().for_each(|&(at, x)| direction[at] -= x);
        let (rise, square) = (crate::simd::dot(slopes, &direction), crate::simd::dot(&direction, &direction));
        if rise <= 0.0 {
            return Ok(None);
        }

        let mut length = (rise / (self.curvature * square)).min(most);
        let mut best: Option<(Vec<f64>, f64, f64)> = None;
        for attempt in 0..MOST_TRIALS {
            let moved = x.iter().zip(&direction).map(|(x, d)| (x + length * d).min(1.0));
            let trial: Vec<f64> = moved.map(|x| if x < RESIDUE { 0.0 } else { x }).collect();
            let reached = value_at(&trial)?;
            // Dropping a tiny atom gains nothing measurable, but frees the next step.
            let is_drop = length == most
                && length * rise <= UNMEASURABLE * value.abs()
                && reached >= value - UNMEASURABLE * value.abs();
            if reached > best.as_ref().map_or(value, |best| best.1) || is_drop {
                best = Some((trial, reached, length));
            }
            let curvature = (2.0 * (value + length * rise - reached) / (length * length * square)).max(0.0);
            let ideal = (rise / (curvature * square)).min(most);
            self.curvature = if is_drop { self.curvature } else { curvature };
            if best.is_some()
                && (is_drop
                    || attempt > 0
                    || (NEAR_THE_PEAK.recip()..NEAR_THE_PEAK).contains(&(ideal / length)))
            {
                break;
            }
            length = ideal.max(MOST_SHRINKAGE * length);
        }
        let Some((next, reached, length)) = best else { return Ok(None) };
        self.length = length;
        self.atoms[worst].1 -= length;
        self.atoms.retain(|atom| atom.1 > 0.0);
        let vertex = atom(vertex);
        match self.atoms.iter_mut().find(|known| known.0 == vertex) {
            Some(known) => known.1 += length,
            None => self.atoms.push((vertex, length)),
        }
        Ok(Some((next, reached)))
    }
}
