//! Which k elements to use, for amounts of a function whose calls are costly.
//!
//! 1. *Thin* a relaxed point: drop the members whose loss is least, ascend on the rest, and repeat until k are left.
//! 2. *Exchange* one member at a time. A call for each outsider finds its best rivals, and a short ascent decides.
//! 3. Where local optima may be many, *perturb* the best point and exchange again.
//!
//! Points that spend different shares of the constraints are compared by their Lagrangian, F(x) − (Aᵀλ)·x. So a member's
//! *loss* is what F falls by without it, less what its share of the constraints is worth to the others.

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;

use super::net_gain::NetGain;
use crate::error::Result;
use crate::feasible::Cardinality;
use crate::problem::RandomStream;
use crate::simd::dot;
use crate::solvers::continuous::costly::{
    self, CurvatureModel, Goal, Reached, Sampler, Valued, support_of, usual_amount,
};

/// The gap at which an ascent ends while supports are compared. The value is then right to about its square.
pub(crate) const ROUGH: f64 = 1e-2;
/// A round of thinning drops one in so many of the members beyond k, and takes so many steps.
const THINNING: usize = 3;
const STEPS_AFTER_THINNING: usize = 2;
/// At the default effort so many rivals of a member get an ascent, of at most so many steps.
const RIVALS: f64 = 3.0;
const STEPS_OF_A_RIVAL: usize = 6;
/// A gradient ranks the outsiders by itself. Then only the rivals get a call, or so many more that a pass over all the
/// members takes a call for one element in this many.
const SHORTLISTED_ONE_IN: usize = 4;
/// It passes over those that are not expected to gain this share of a member's loss.
const PROMISING: f64 = 0.5;
/// An exchange counts if it gains this share of the value. Within this share of the relaxed value, none is looked for.
const CLEAR_GAIN: f64 = 1e-5;
const NEARLY_RELAXED: f64 = 2e-4;
/// An outsider's gain is sampled at its first amount and at this share of it.
const SECOND_SAMPLE: f64 = 0.4;

pub(crate) struct Supports<'a, 's, 'p> {
    pub sampler: &'a mut Sampler<'s, 'p>,
    pub model: &'a mut CurvatureModel,
    pub reached: &'a mut Reached,
}

/// What an outsider is expected to take and to gain.
#[derive(Clone, Copy)]
struct Prospect {
    amount: f64,
    gain: f64,
    /// With a gradient: its slope at 0, at the point where that gain was found.
    slope_then: f64,
}

fn rough(coordinates: &[usize], most_steps: usize, to_beat: f64) -> Goal<'_> {
    Goal { coordinates, cardinality: Cardinality::Ignored, gap: ROUGH, most_steps, to_beat, is_final: false }
}

impl Supports<'_, '_, '_> {
    /// The nearest feasible point with the same support, or a part of it. Amounts change in proportion.
    fn fitted(&self, x: &[f64]) -> Option<Vec<f64>> {
        costly::nearest_on(self.sampler.problem, &support_of(x), Cardinality::Ignored, x, x)
    }

    /// Evaluates the k largest amounts of the point, so that a stopped run has a good feasible one.
    pub fn offer_the_largest(&mut self) -> Result<()> {
        let mut x = self.reached.point.x.clone();
        let mut members = support_of(&x);
        members.sort_by(|&a, &b| x[b].total_cmp(&x[a]));
        let before: f64 = x.iter().sum();
        for &at in members.iter().skip(self.sampler.problem.k()) {
            x[at] = 0.0;
        }
        let growth = before / x.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let grown: Vec<f64> = x.iter().map(|x| x * growth).collect();
        if let Some(x) = self.fitted(&grown) {
            self.sampler.at(x)?;
        }
        Ok(())
    }

    /// Each member's (loss, position), the least first.
    fn losses(&mut self) -> Result<Vec<(f64, usize)>> {
        let point = &self.reached.point;
        let penalties = self.reached.penalties(self.sampler);
        let removals: Vec<(usize, f64)> = support_of(&point.x).into_iter().map(|at| (at, 0.0)).collect();
        let values = self.sampler.along_axes(&point.x, &removals)?;
        let loss =
            |(&(at, _), value): (&(usize, f64), f64)| (point.value - value - penalties[at] * point.x[at], at);
        let mut losses: Vec<(f64, usize)> = removals.iter().zip(values).map(loss).collect();
        // Where no removal is defined, the smallest amounts go first.
        losses.sort_by(|a, b| a.0.total_cmp(&b.0).then(point.x[a.1].total_cmp(&point.x[b.1])));
        Ok(losses)
    }

    /// Says whether it has reached a point with at most k members.
    pub fn thin(&mut self) -> Result<bool> {
        let k = self.sampler.problem.k();
        loop {
            let members = support_of(&self.reached.point.x);
            if members.len() <= k {
                return Ok(true);
            }

            // Thin faster if the calls that are left would not reach. A gradient's ascents are cheap beside the losses.
            let excess = members.len() - k;
            let calls_of_a_round = members.len() * (1 + STEPS_AFTER_THINNING);
            let affordable_rounds = (self.sampler.calls_left() / (2 * calls_of_a_round)).max(1);
            let dropped = excess.div_ceil(THINNING.min(affordable_rounds));
            let order: Vec<usize> =
                if self.sampler.has_gradient || self.sampler.calls_left() < calls_of_a_round {
                    self.by_modelled_loss(members)
                } else {
                    self.losses()?.into_iter().map(|(_, at)| at).collect()
                };

            // Drop them, but for any that the constraints or the function cannot do without.
            let Some(thinner) = self.without(&order, dropped)? else { return Ok(false) };
            self.reached.point = thinner;
            let support = support_of(&self.reached.point.x);
            let goal = rough(&support, STEPS_AFTER_THINNING, f64::NEG_INFINITY);
            costly::ascend(self.sampler, self.model, goal, self.reached)?;
            self.offer_the_largest()?;
        }
    }

    /// The members by the loss that their slopes and curvatures suggest, for no call.
    fn by_modelled_loss(&self, mut members: Vec<usize>) -> Vec<usize> {
        let Reached { point, slopes, .. } = &*self.reached;
        let penalties = self.reached.penalties(self.sampler);
        let loss = |at: usize| {
            let x = point.x[at];
            (slopes[at] - penalties[at]) * x + 0.5 * self.model.curvature(at, slopes[at]) * x * x
        };
        members.sort_by(|&a, &b| loss(a).total_cmp(&loss(b)).then(point.x[a].total_cmp(&point.x[b])));
        members
    }

    /// The point without the first `count` of these members, or else without the first single one that it can spare.
    fn without(&mut self, order: &[usize], count: usize) -> Result<Option<Valued>> {
        for dropped in std::iter::once(&order[..count]).chain(order.chunks(1)) {
            let mut x = self.reached.point.x.clone();
            for &at in dropped {
                x[at] = 0.0;
            }
            if let Some(x) = self.fitted(&x) {
                let point = self.sampler.at(x)?;
                if point.value.is_finite() {
                    return Ok(Some(point));
                }
            }
        }
        Ok(None)
    }

    /// Ascends on the point's own members, which finds the multipliers that exchanges go by.
    pub fn settle(&mut self) -> Result<()> {
        let support = support_of(&self.reached.point.x);
        costly::ascend(
            self.sampler,
            self.model,
            rough(&support, STEPS_OF_A_RIVAL, f64::NEG_INFINITY),
            self.reached,
        )
    }

    /// Exchanges until every member has failed in turn. `relaxed_value` is about as high as any point can be.
    pub fn exchange(&mut self, relaxed_value: f64) -> Result<()> {
        let rivals = (RIVALS * self.sampler.problem.settings.effort).ceil() as usize;
        let mut prospects: Vec<Option<Prospect>> = vec![None; self.sampler.len()];
        let mut tried = FxHashSet::default();
        let mut has_failed = vec![false; self.sampler.len()];
        let is_good_enough = |value: f64| relaxed_value - value <= NEARLY_RELAXED * value.abs();

        while rivals > 0 && !is_good_enough(self.reached.point.value) {
            // Go through the members by rising loss, and first through an empty place if there is one.
            let losses = self.losses()?;
            let has_room = losses.len() < self.sampler.problem.k();
            let leaving = losses.iter().map(|&(loss, at)| (loss, Some(at)));
            let mut has_gained = false;
            for (loss, leaving) in has_room.then_some((0.0, None)).into_iter().chain(leaving) {
                let point = self.reached.point.clone();
                if leaving.is_some_and(|at| point.x[at] == 0.0 || has_failed[at]) {
                    continue;
                }
                let slopes = self.slopes_without(leaving)?;
                self.find_prospects(leaving, loss, &slopes, &mut prospects)?;
                for (start, support) in self.best_rivals(leaving, loss, &slopes, &prospects, rivals)? {
                    if tried.insert(support.clone()) && self.is_won_by(start, &support)? {
                        break;
                    }
                }

                let is_exchanged = self.reached.point.value > point.value;
                if is_exchanged {
                    has_failed.fill(false);
                    has_gained = true;
                }
                if let Some(at) = leaving {
                    prospects[at] =
                        Some(Prospect { amount: point.x[at], gain: loss, slope_then: slopes[at] });
                    has_failed[at] = !is_exchanged;
                }
                if is_good_enough(self.reached.point.value) || (is_exchanged && leaving.is_none()) {
                    break;
                }
            }
            if !has_gained {
                break;
            }
        }
        Ok(())
    }

    /// Starts the exchanges again from perturbed copies of the best point, until so many in a row have not helped.
    pub fn perturb(&mut self, patience: usize) -> Result<()> {
        let mut random = self.sampler.problem.random(RandomStream::Exchanges);
        let mut failures = 0;
        while failures < patience {
            let best = self.reached.clone();
            failures += 1;

            // Put random outsiders in the places of about half of the members.
            let mut x = best.point.x.clone();
            let mut outsiders: Vec<usize> = (0..x.len()).filter(|&at| x[at] == 0.0).collect();
            outsiders.shuffle(&mut random);
            for (member, outsider) in support_of(&x).into_iter().zip(outsiders) {
                if random.random() {
                    x.swap(member, outsider);
                }
            }
            let Some(x) = self.fitted(&x) else { continue };
            let start = self.sampler.at(x)?;
            if !start.value.is_finite() {
                continue;
            }

            self.reached.point = start;
            self.settle()?;
            self.exchange(f64::INFINITY)?;
            if self.reached.point.value > best.point.value + CLEAR_GAIN * best.point.value.abs() {
                failures = 0;
            } else {
                *self.reached = best;
            }
        }
        Ok(())
    }

    /// The feasible points with each (outsider, amount) in place of a member, and by how much their Lagrangians exceed
    /// the present one's. One that cannot be had is at −∞.
    fn exchanged(&mut self, leaving: Option<usize>, entering: &[(usize, f64)]) -> Result<Vec<(f64, Valued)>> {
        let present = &self.reached.point;
        let penalties = self.reached.penalties(self.sampler);
        let exchanged = |&(at, amount): &(usize, f64)| {
            let mut x = present.x.clone();
            if let Some(leaving) = leaving {
                x[leaving] = 0.0;
            }
            x[at] = amount;
            self.fitted(&x)
        };
        let points: Vec<Option<Vec<f64>>> = entering.iter().map(exchanged).collect();
        let mut values = self.sampler.values(points.iter().flatten().cloned())?.into_iter();

        let lagrangian = present.value - dot(&penalties, &present.x);
        let mut found = Vec::with_capacity(points.len());
        for x in points {
            let value = x.as_ref().and_then(|_| values.next()).unwrap_or(f64::NEG_INFINITY);
            let point = Valued { x: x.unwrap_or_else(|| present.x.clone()), value };
            found.push((value - dot(&penalties, &point.x) - lagrangian, point));
        }
        Ok(found)
    }

    /// The gradient without a member, or zeros if the function has none.
    fn slopes_without(&mut self, leaving: Option<usize>) -> Result<Vec<f64>> {
        let mut x = self.reached.point.x.clone();
        if !self.sampler.has_gradient {
            return Ok(vec![0.0; x.len()]);
        }
        if let Some(leaving) = leaving {
            x[leaving] = 0.0;
        }
        self.sampler.gradient(&x)
    }

    /// Fits a curve to the net gain of each outsider that has no prospect yet, in the place of a member.
    fn find_prospects(
        &mut self,
        leaving: Option<usize>,
        loss: f64,
        slopes_at_zero: &[f64],
        prospects: &mut [Option<Prospect>],
    ) -> Result<()> {
        let x = &self.reached.point.x;
        let penalties = self.reached.penalties(self.sampler);
        let mut outsiders: Vec<usize> =
            (0..x.len()).filter(|&at| x[at] == 0.0 && prospects[at].is_none()).collect();

        // No gain exceeds its slope at 0, so a gradient rules many out.
        if self.sampler.has_gradient {
            outsiders.retain(|&at| slopes_at_zero[at] - penalties[at] > PROMISING * loss);
        }
        let Some(&first) = outsiders.first() else { return Ok(()) };

        // The first amount takes as much of the constraints as a usual member does.
        let usual_penalty = dot(&penalties, x) / support_of(x).len().max(1) as f64;
        let usual_amount = usual_amount(x);
        let amount = |at: usize| {
            if usual_penalty > 0.0 && penalties[at] > 0.0 {
                (usual_penalty / penalties[at]).min(1.0)
            } else {
                usual_amount
            }
        };
        let entering = |share: f64| -> Vec<(usize, f64)> {
            outsiders.iter().map(|&at| (at, share * amount(at))).collect()
        };
        let at_zero = self.exchanged(leaving, &[(first, 0.0)])?[0].0;
        let at_one = self.exchanged(leaving, &entering(1.0))?;

        // A gradient has the second point's news already.
        let mut slopes = Vec::with_capacity(outsiders.len());
        if self.sampler.has_gradient {
            for (&at, (net, point)) in outsiders.iter().zip(&at_one) {
                let slope = if net.is_finite() { self.sampler.gradient(&point.x)?[at] } else { f64::NAN };
                slopes.push((slope - penalties[at]) * amount(at));
            }
        } else {
            for ((near, _), (far, _)) in
                self.exchanged(leaving, &entering(SECOND_SAMPLE))?.into_iter().zip(&at_one)
            {
                // The slope at 1 of the parabola through the three.
                slopes.push(
                    (far - at_zero) + (far - near) / (1.0 - SECOND_SAMPLE) - (near - at_zero) / SECOND_SAMPLE,
                );
            }
        }

        for ((&at, (net, _)), slope) in outsiders.iter().zip(at_one).zip(slopes) {
            let price = penalties[at] * amount(at);
            let sample = NetGain { gain: net - at_zero, slope, price, most: amount(at).recip() };
            let (top, gain) = sample.top(slopes_at_zero[at] * amount(at));
            let (amount, gain) = if gain.is_finite() { (top * amount(at), gain) } else { (amount(at), 0.0) };
            prospects[at] = Some(Prospect { amount, gain, slope_then: slopes_at_zero[at] });
        }
        Ok(())
    }

    /// The most promising points with an outsider in a member's place, each with the support that its ascent may use.
    fn best_rivals(
        &mut self,
        leaving: Option<usize>,
        loss: f64,
        slopes_at_zero: &[f64],
        prospects: &[Option<Prospect>],
        count: usize,
    ) -> Result<Vec<(Valued, Vec<usize>)>> {
        let x = &self.reached.point.x;
        let mut outsiders: Vec<(usize, Prospect)> =
            (0..x.len()).filter(|&at| x[at] == 0.0).filter_map(|at| Some((at, prospects[at]?))).collect();

        // Each gain was found at another point. The slope at 0 shows about how much it has changed since.
        if self.sampler.has_gradient {
            for (at, prospect) in &mut outsiders {
                let change = 0.5 * (slopes_at_zero[*at] - prospect.slope_then) * prospect.amount;
                prospect.gain += if change.is_nan() { 0.0 } else { change.clamp(-loss.abs(), loss.abs()) };
            }
            outsiders.retain(|(_, prospect)| prospect.gain > PROMISING * loss);
            outsiders.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
            outsiders.truncate(count.max(x.len() / (SHORTLISTED_ONE_IN * self.sampler.problem.k())));
        }

        // Moving the other amounts seldom makes up for more than the member's whole loss.
        let entering: Vec<(usize, f64)> =
            outsiders.iter().map(|&(at, prospect)| (at, prospect.amount)).collect();
        let mut rivals = self.exchanged(leaving, &entering)?;
        rivals.retain(|&(net, _)| net > -loss.abs());
        rivals.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(rivals.into_iter().take(count).map(|(_, point)| (point.clone(), support_of(&point.x))).collect())
    }

    /// Ascends from a rival's point, and takes what it reaches if that is clearly better.
    fn is_won_by(&mut self, start: Valued, support: &[usize]) -> Result<bool> {
        let value = self.reached.point.value;
        let to_beat = value + CLEAR_GAIN * value.abs() + self.sampler.noise.error(value.abs());
        self.sampler.offer(&start);
        let mut model = self.model.clone();
        let mut rival = Reached { point: start, ..self.reached.clone() };
        costly::ascend(self.sampler, &mut model, rough(support, STEPS_OF_A_RIVAL, to_beat), &mut rival)?;
        let has_won = rival.point.value > to_beat;
        if has_won {
            *self.reached = rival;
            *self.model = model;
        }
        Ok(has_won)
    }
}
