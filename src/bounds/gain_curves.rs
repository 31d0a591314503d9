//! A bound from each element's own gains, sampled only where that can lower it: for a function whose calls are costly.
//!
//! Let hₑ(q) = F(b + q·1ₑ) − F(b) for a *base* b. Diminishing returns give, for every y,
//!
//! F(b ∨ y) ≤ F(b) + Σₑ hₑ((yₑ − bₑ)⁺).
//!
//! At b = 0 that bounds F(y) itself, with equality if F is separable. Any other base serves a monotone g less a cost,
//! since g(y) ≤ g(b ∨ y). It also serves any F ≥ 0, since F(b ∨ y) ≥ (1 − max b)·F(y) (Feldman, Naor and Schwartz 2011).
//!
//! *The curves.* Each hₑ is concave. So beyond two samples it lies below their secant, extended, and below every
//! tangent. Between neighbouring samples it is then below a line from the left and a line from the right. A gain is off
//! by at most 2σ, so each line is moved and tilted outwards by that.
//!
//! *The constraints.* For multipliers λ, every feasible y has λᵀ(b − Ay) ≥ 0. Adding that separates the elements, and a
//! piecewise linear curve less its penalty is highest at a corner. The bound is F(b) + λᵀb + the k largest of those tops.
//! λ is a multiple of given multipliers, and the bound is convex in that multiple, which bisection finds.
//!
//! *The calls.* Only an element that is among the k, with its top at a corner far above its samples, is sampled again.

use crate::error::Result;
use crate::feasible::Penalty;
use crate::objective::function::Contradiction;
use crate::objective::{Envelope, Objective};
use crate::rounding::roundings;
use crate::solvers::continuous::costly::{Plane, Sampler, Valued, support_of};

/// Beyond an element's last sample, or before its first, the next is at most this factor away.
const SPACING: f64 = 3.0;
/// Between two samples it keeps this share of their distance from each.
const CLEARANCE: f64 = 0.1;
/// A round samples the elements that would be chosen at this share of the multiple, if they have this share of the mean excess.
const LOOK_AHEAD: f64 = 0.8;
const LEAST_SHARE_OF_THE_MEAN: f64 = 0.25;
const MOST_ROUNDS: usize = 60;
const MOST_DOUBLINGS: usize = 200;
const BISECTIONS: usize = 50;
/// A gain that is above its bound by this share of the values refutes diminishing returns.
const CLEAR_EXCESS: f64 = 1e-6;

/// Whether an element may, or must, be among the k.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Membership {
    Open,
    In,
    Out,
}

#[derive(Clone, Copy)]
struct Sample {
    rise: f64,
    gain: f64,
    /// At least the slope after it, and at most the slope before it. Infinite where unknown.
    slope_after: f64,
    slope_before: f64,
}

#[derive(Clone, Copy)]
struct Corner {
    rise: f64,
    gain: f64,
    /// Where to sample in order to lower it, unless it is a sample.
    next: Option<f64>,
}

/// One element's gains from the base.
struct Curve {
    room: f64,
    /// By rising amount, from the base itself on.
    samples: Vec<Sample>,
    corners: Vec<Corner>,
}

pub(crate) struct GainCurves {
    base: Valued,
    curves: Vec<Curve>,
    /// What a unit of each element costs, if F is a monotone function less that.
    costs: Option<Vec<f64>>,
    /// 2σ.
    error: f64,
    /// The size of a first sample.
    usual_rise: f64,
}

/// What a bound is asked.
#[derive(Clone, Copy)]
pub(crate) struct Question<'q> {
    pub multipliers: &'q [f64],
    pub memberships: &'q [Membership],
    /// The bound is on g − this·cost.
    pub cost_factor: f64,
    /// A bound at or below this needs no lowering.
    pub cutoff: f64,
    /// Sampling ends once it could lower the bound by no more than this, or could not bring it below that.
    pub tolerance: f64,
    pub useless_above: f64,
    pub most_samples: usize,
}

/// The highest choice at one multiple of the multipliers.
pub(crate) struct Choice {
    pub bound: f64,
    /// (element, amount), by ascending element.
    pub members: Vec<(usize, f64)>,
    /// The multiple, and the bound's derivative in it.
    multiple: f64,
    slope: f64,
}

impl Curve {
    /// `least_slope` is known of every raise. Says whether the samples allow a concave curve.
    fn find_corners(&mut self, error: f64, least_slope: f64, usual_rise: f64, clear_excess: f64) -> bool {
        let samples = &self.samples;
        let secant =
            |from: &Sample, to: &Sample, shift: f64| (to.gain - from.gain + shift) / (to.rise - from.rise);
        let mut is_concave = true;
        self.corners.clear();
        for (place, left) in samples.iter().enumerate() {
            self.corners.push(Corner { rise: left.rise, gain: left.gain + error, next: None });

            // The line from the left.
            let earlier = samples[..place]
                .iter()
                .map(|earlier| secant(earlier, left, 2.0 * error).min(earlier.slope_after));
            let rising = earlier.fold(left.slope_after, f64::min);
            let from_left = |rise: f64| left.gain + error + rising * (rise - left.rise);
            let Some(right) = samples.get(place + 1) else {
                if left.rise < self.room {
                    let next = if place == 0 { usual_rise } else { SPACING * left.rise }.min(self.room);
                    self.corners.push(Corner {
                        rise: self.room,
                        gain: from_left(self.room),
                        next: Some(next),
                    });
                }
                break;
            };
            is_concave &= right.gain - error - clear_excess <= from_left(right.rise);

            // The line from the right, and where the two cross.
            let later = samples[place + 2..].iter().map(|later| secant(right, later, -2.0 * error));
            let falling = later.fold(right.slope_before.max(least_slope), f64::max);
            let from_right = |rise: f64| right.gain + error - falling * (right.rise - rise);
            let width = right.rise - left.rise;
            let (rise, gain) = match (rising.is_finite(), falling.is_finite()) {
                (true, true) if rising > falling => {
                    let crossing =
                        left.rise + (from_right(left.rise) - from_left(left.rise)) / (rising - falling);
                    let crossing = crossing.clamp(left.rise, right.rise);
                    (crossing, from_left(crossing).max(from_right(crossing)))
                }
                (true, _) => (right.rise, from_left(right.rise)),
                (false, true) => (left.rise, from_right(left.rise)),
                (false, false) => (left.rise, f64::INFINITY),
            };
            let next = if rise == 0.0 {
                right.rise / SPACING
            } else {
                rise.clamp(left.rise + CLEARANCE * width, right.rise - CLEARANCE * width)
            };
            self.corners.push(Corner {
                rise,
                gain,
                next: (next > left.rise && next < right.rise).then_some(next),
            });
        }
        is_concave
    }
}

impl GainCurves {
    /// From the base of a plane, whose slopes are a first line for every element.
    pub fn at_plane(sampler: &mut Sampler<'_, '_>, plane: &Plane, usual_rise: f64) -> Result<Option<Self>> {
        let base = sampler.at(plane.base.x.clone())?;
        Self::new(sampler, base, &plane.slopes, usual_rise)
    }

    /// `None` if F(0) is undefined.
    pub fn at_zero(sampler: &mut Sampler<'_, '_>, usual_rise: f64) -> Result<Option<Self>> {
        let base = sampler.at(vec![0.0; sampler.len()])?;
        if !base.value.is_finite() {
            return Ok(None);
        }
        let slopes = if sampler.has_gradient {
            sampler.gradient(&base.x)?
        } else {
            vec![f64::INFINITY; sampler.len()]
        };
        Self::new(sampler, base, &slopes, usual_rise)
    }

    /// What the curves from 0 allow a point, for a call of each member. No bound from them is lower, if it is feasible.
    pub fn at_zero_for(sampler: &mut Sampler<'_, '_>, point: &Valued) -> Result<f64> {
        let zero = sampler.at(vec![0.0; sampler.len()])?;
        if !zero.value.is_finite() {
            return Ok(f64::INFINITY);
        }
        let members: Vec<(usize, f64)> =
            support_of(&point.x).into_iter().map(|at| (at, point.x[at])).collect();
        let gains: f64 = sampler.along_axes(&zero.x, &members)?.iter().map(|value| value - zero.value).sum();
        Ok(zero.value + gains)
    }

    fn new(
        sampler: &mut Sampler<'_, '_>,
        base: Valued,
        slopes: &[f64],
        usual_rise: f64,
    ) -> Result<Option<Self>> {
        let problem = sampler.problem;
        let envelope = Envelope::of(problem.objective()).filter(|envelope| envelope.is_exact);
        let costs = envelope
            .map(|envelope| problem.elements.iter().map(|&element| envelope.cost.of(element)).collect());
        let curve = |(x, &slope_after): (&f64, &f64)| Curve {
            room: 1.0 - x,
            samples: vec![Sample { rise: 0.0, gain: 0.0, slope_after, slope_before: f64::NEG_INFINITY }],
            corners: Vec::new(),
        };
        let size = base.value.abs() + sampler.best.as_ref().map_or(0.0, |best| best.value.abs());
        let mut found = Self {
            curves: base.x.iter().zip(slopes).map(curve).collect(),
            error: 2.0 * sampler.noise.error(size),
            base,
            costs,
            usual_rise,
        };
        for at in 0..found.curves.len() {
            found.update(sampler, at);
        }

        // Sample until every curve is finite, which takes at most two for each.
        for _ in 0..2 {
            let unbounded = |(at, curve): (usize, &Curve)| {
                Some((at, curve.corners.iter().find(|corner| corner.gain == f64::INFINITY)?.next?))
            };
            let wanted: Vec<(usize, f64)> = found.curves.iter().enumerate().filter_map(unbounded).collect();
            if !found.sample(sampler, &wanted)? {
                return Ok(None);
            }
        }
        Ok(Some(found))
    }

    fn cost(&self, at: usize) -> f64 {
        self.costs.as_ref().map_or(0.0, |costs| costs[at])
    }

    fn update(&mut self, sampler: &Sampler<'_, '_>, at: usize) {
        let least_slope = self.costs.as_ref().map_or(f64::NEG_INFINITY, |costs| -costs[at]);
        let curve = &mut self.curves[at];
        let largest_gain =
            curve.samples.iter().fold(0.0, |largest: f64, sample| largest.max(sample.gain.abs()));
        let clear_excess = CLEAR_EXCESS * (self.base.value.abs() + largest_gain);
        if !curve.find_corners(self.error, least_slope, self.usual_rise, clear_excess) {
            sampler.ledger.note(Some(Contradiction::NoDiminishingReturns));
        }
    }

    /// Samples each (element, rise) in one batch. Returns false if a value is undefined.
    fn sample(&mut self, sampler: &mut Sampler<'_, '_>, wanted: &[(usize, f64)]) -> Result<bool> {
        let changes: Vec<(usize, f64)> =
            wanted.iter().map(|&(at, rise)| (at, (self.base.x[at] + rise).min(1.0))).collect();
        let values = sampler.along_axes(&self.base.x, &changes)?;
        for (&(at, amount), value) in changes.iter().zip(values) {
            if !value.is_finite() {
                return Ok(false);
            }
            // A gain may be far larger than the values that the error was set for.
            self.error = self.error.max(2.0 * sampler.noise.error(value.abs()));
            let mut sample = Sample {
                rise: amount - self.base.x[at],
                gain: value - self.base.value,
                slope_after: f64::INFINITY,
                slope_before: f64::NEG_INFINITY,
            };
            if sampler.has_gradient {
                let mut x = self.base.x.clone();
                x[at] = amount;
                sample.slope_after = sampler.gradient(&x)?[at];
                sample.slope_before = sample.slope_after;
            }
            let samples = &mut self.curves[at].samples;
            if let Err(place) = samples.binary_search_by(|other| other.rise.total_cmp(&sample.rise)) {
                samples.insert(place, sample);
            }
            self.update(sampler, at);
        }
        Ok(true)
    }

    /// What the right side of the inequality is for F itself, from a bound on that. Infinite if it bounds nothing.
    pub fn bound_on_the_optimum(&self, sampler: &Sampler<'_, '_>, bound: f64) -> f64 {
        let largest = self.base.x.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 || self.costs.is_some() {
            bound
        } else if sampler.problem.objective().properties().non_negative && largest < 1.0 {
            bound.max(0.0) / (1.0 - largest) * (1.0 + roundings(2))
        } else {
            f64::INFINITY
        }
    }

    /// The choices just below and just above the best multiple, once the curves are sampled enough. The lower of their
    /// bounds is the answer.
    pub fn answer(&mut self, sampler: &mut Sampler<'_, '_>, question: Question<'_>) -> Result<[Choice; 2]> {
        let set = &sampler.problem.feasible;
        let mut penalty = set.penalty(question.multipliers);
        if penalty.gradient.iter().all(|&slope| slope == 0.0) {
            penalty = set.penalty(&set.reciprocal_budgets());
        }
        let mut samples_left = question.most_samples;
        let mut rounds = 0;
        loop {
            // The samples alone show how low further ones could bring the bound.
            let above = Tops { curves: self, question, k: set.k, penalty: &penalty, corners: Corners::All };
            let choices = above.bracket();
            let bound = choices[0].bound.min(choices[1].bound);
            if bound <= question.cutoff || rounds == MOST_ROUNDS {
                return Ok(choices);
            }
            let [low, high] = Tops { corners: Corners::Sampled, ..above }.bracket();
            let lowest = low.bound.min(high.bound);
            if bound - lowest <= question.tolerance || lowest > question.useless_above {
                return Ok(choices);
            }

            // Look at the elements that are chosen now, and at those that would be as the multiple falls.
            let ahead = above.at(high.multiple.max(LOOK_AHEAD * choices[1].multiple));
            let mut excesses: Vec<(f64, usize, f64)> = Vec::new();
            for choice in choices.iter().chain([&ahead]) {
                for &(at, _) in &choice.members {
                    let price = above.price(at, choice.multiple);
                    let (top, corner) = self.top(at, price, Corners::All);
                    let excess = top - self.top(at, price, Corners::Sampled).0.max(0.0);
                    excesses.extend(corner.next.map(|next| (excess, at, next)));
                }
            }

            // Sample those whose tops are furthest above their samples.
            let mean = excesses.iter().map(|&(excess, ..)| excess).sum::<f64>() / excesses.len() as f64;
            excesses.retain(|&(excess, ..)| excess >= LEAST_SHARE_OF_THE_MEAN * mean);
            excesses.sort_by(|a, b| a.1.cmp(&b.1).then(b.0.total_cmp(&a.0)));
            excesses.dedup_by_key(|&mut (_, at, _)| at);
            let wanted: Vec<(usize, f64)> = excesses.into_iter().map(|(_, at, next)| (at, next)).collect();
            if wanted.is_empty() || wanted.len() > samples_left || !self.sample(sampler, &wanted)? {
                return Ok(choices);
            }
            samples_left -= wanted.len();
            rounds += 1;
        }
    }

    /// The highest of some corners, for an element that pays `price` for each unit of its whole amount.
    fn top(&self, at: usize, price: f64, which: Corners) -> (f64, Corner) {
        let corners = &self.curves[at].corners;
        let net = |corner: &Corner| {
            let gain = corner.gain + self.cost(at) * corner.rise;
            let paid = price * (self.base.x[at] + corner.rise);
            gain - paid + roundings(8) * (gain.abs() + paid.abs())
        };
        let mut best = (net(&corners[0]), corners[0]);
        for corner in corners[1..].iter().filter(|corner| which == Corners::All || corner.next.is_none()) {
            if net(corner) > best.0 {
                best = (net(corner), *corner);
            }
        }
        best
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Corners {
    All,
    Sampled,
}

/// The bound as a function of the multiple.
#[derive(Clone, Copy)]
struct Tops<'t> {
    curves: &'t GainCurves,
    question: Question<'t>,
    k: usize,
    penalty: &'t Penalty,
    corners: Corners,
}

impl Tops<'_> {
    fn price(&self, at: usize, multiple: f64) -> f64 {
        self.question.cost_factor * self.curves.cost(at) + multiple * self.penalty.gradient[at]
    }

    fn bracket(&self) -> [Choice; 2] {
        let mut low = self.at(0.0);
        if low.slope >= 0.0 {
            return [low, self.at(0.0)];
        }
        let mut high = self.at(1.0);
        for _ in 0..MOST_DOUBLINGS {
            if high.slope >= 0.0 {
                break;
            }
            let next = self.at(2.0 * high.multiple);
            low = std::mem::replace(&mut high, next);
        }
        for _ in 0..BISECTIONS {
            let middle = self.at(0.5 * (low.multiple + high.multiple));
            if middle.slope < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        [low, high]
    }

    fn at(&self, multiple: f64) -> Choice {
        let Self { curves, question, .. } = *self;
        let base = &curves.base;

        // An element that is in has its place, and the others compete for the rest.
        let mut members = Vec::new();
        let mut rivals = Vec::new();
        for (at, &membership) in question.memberships.iter().enumerate() {
            let (top, corner) = curves.top(at, self.price(at, multiple), self.corners);
            match membership {
                Membership::In if top > 0.0 => members.push((top, at, base.x[at] + corner.rise)),
                Membership::Open if top > 0.0 => rivals.push((top, at, base.x[at] + corner.rise)),
                _ => {}
            }
        }
        let room =
            self.k - question.memberships.iter().filter(|&&membership| membership == Membership::In).count();
        if rivals.len() > room {
            rivals.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            rivals.truncate(room);
        }
        members.extend(rivals);
        members.sort_by_key(|&(_, at, _)| at);

        // g(b) is F(b) with its cost given back.
        let refund: f64 = base.x.iter().enumerate().map(|(at, x)| x * curves.cost(at)).sum();
        let tops: f64 = members.iter().map(|&(top, ..)| top).sum();
        let terms = [base.value + curves.error, refund, multiple * self.penalty.most, tops];
        let margin = roundings(base.x.len() + terms.len()) * terms.iter().map(|term| term.abs()).sum::<f64>();
        let paid: f64 = members.iter().map(|&(_, at, amount)| self.penalty.gradient[at] * amount).sum();
        Choice {
            bound: terms.iter().sum::<f64>() + margin,
            members: members.into_iter().map(|(_, at, amount)| (at, amount)).collect(),
            multiple,
            slope: self.penalty.most - paid,
        }
    }
}
