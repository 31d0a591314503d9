use crate::objective::sweep::{Asked, Member, sweep};
use crate::runtime::workers::Workers;
use crate::simd::add_scaled;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::data::{Element, OwnedElement, Rows};
use crate::error::{Error, Result, require};
use crate::objective::point::{members_of, state_of, value_at};
use crate::objective::structure::GainError;
use crate::objective::{AnyObjective, AnyState, Curve, Objective, Properties, Sampling};
use crate::vector::SparseVector;

pub(crate) const DEFAULT_SAMPLES: usize = 64;
const MOST_SAMPLES: usize = 1 << 20;
/// Up to this many fractional coordinates, all their subsets are enumerated.
const ENUMERATED: usize = 12;
/// A gradient holds the gains in this many sampled sets at a time.
const SETS_AT_ONCE: usize = 32;

/// The multilinear extension of an objective's set function: F(x) = E f(R(x)), where R(x) holds each
/// e with probability xₑ. It is a DR-submodular objective itself.
///
/// It is exact if the objective is multilinear already (cut, coverage, facility location), or if at
/// most 12 coordinates are fractional. Otherwise it is the mean over a Latin hypercube of sets.
/// Those depend only on the seed and the ids, so differences between points have little noise.
#[derive(Clone)]
pub struct Multilinear<'a> {
    set_function: AnyObjective<'a>,
    has_closed_form: bool,
    /// No point that it is asked about needs sampling.
    is_exact: bool,
    samples: usize,
    seed: u64,
    enumerated: usize,
}

/// A value of the multilinear extension.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// F(x), or an unbiased estimate of it.
    pub value: f64,
    /// 0 if the value is exact. Otherwise that of independent samples, which a Latin hypercube of
    /// N sets exceeds by a factor of at most √(N/(N − 1)).
    pub standard_error: f64,
}

#[derive(Clone)]
pub struct MultilinearState {
    /// The sets with their probabilities. Equal sets share a state.
    worlds: Vec<(Arc<AnyState>, f64)>,
    /// The coordinates, while the sets are enumerated, from which to start sampling.
    members: Option<Vec<(OwnedElement, f64)>>,
}

impl<'a> Multilinear<'a> {
    /// The extension, with 64 samples and seed 0 where it has to sample.
    pub fn new(objective: &'a impl Objective) -> Self {
        Self::of(AnyObjective::borrow(objective))
    }

    pub(crate) fn of(set_function: AnyObjective<'a>) -> Self {
        let properties = set_function.properties();
        let has_closed_form = properties.multilinear && !properties.set_function;
        Self {
            set_function,
            has_closed_form,
            is_exact: has_closed_form,
            samples: DEFAULT_SAMPLES,
            seed: 0,
            enumerated: ENUMERATED,
        }
    }

    /// Sets the number of sampled sets, at least 2, and their seed.
    pub fn sampling(self, samples: usize, seed: u64) -> Result<Self> {
        require((2..=MOST_SAMPLES).contains(&samples), "samples", "from 2 to 1048576", samples)?;
        Ok(Self { samples, seed, ..self })
    }

    /// F(x), with its sampling error.
    pub fn estimate(&self, rows: &Rows<'_>, x: &SparseVector) -> Result<Estimate> {
        let objective = AnyObjective::borrow(self);
        let state = state_of(self, members_of(&objective, rows, x)?);
        let values = state.worlds.iter().map(|(world, _)| value_at(&self.set_function, world));
        let (values, value) = (values.collect::<Result<Vec<f64>>>()?, self.value(&state));
        let squares: f64 = values.iter().map(|sample| (sample - value).powi(2)).sum();
        let pairs = (self.samples * (self.samples - 1)) as f64;
        Ok(Estimate {
            value,
            standard_error: if state.members.is_some() { 0.0 } else { (squares / pairs).sqrt() },
        })
    }

    /// For a solver whose points have at most `support` coordinates: the extension, and how many
    /// sets it samples unless it is exact. It never changes its method along the way, which would
    /// let gains rise.
    pub(crate) fn for_support(self, support: usize) -> (AnyObjective<'a>, Option<usize>) {
        if self.has_closed_form {
            (self.set_function, None)
        } else if support <= self.enumerated {
            (AnyObjective::new(Self { is_exact: true, ..self }), None)
        } else {
            let samples = self.samples;
            (AnyObjective::new(Self { enumerated: 0, ..self }), Some(samples))
        }
    }

    /// The samples that hold an element: ⌊xN⌋ or ⌈xN⌉ of them, the first in an order of its own.
    fn samples_holding(&self, id: usize, amount: f64) -> Vec<usize> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(id as u64);
        let count = ((amount * self.samples as f64 + random.random::<f64>()) as usize).min(self.samples);
        let mut order: Vec<usize> = (0..self.samples).collect();
        (0..count).for_each(|at| order.swap(at, random.random_range(at..self.samples)));
        order.truncate(count);
        order
    }

    fn add_to_world(&self, world: &mut Arc<AnyState>, element: Element<'_>, amount: f64) {
        self.set_function.add(Arc::make_mut(world), element, amount);
    }

    /// The mean of `term` over the sets.
    fn mean(state: &MultilinearState, term: impl Fn(&AnyState) -> f64) -> f64 {
        let runs = state.worlds.chunk_by(|a, b| Arc::ptr_eq(&a.0, &b.0));
        runs.fold(0.0, |sum, run| sum + term(&run[0].0) * run.iter().map(|world| world.1).sum::<f64>())
    }
}

impl Objective for Multilinear<'_> {
    type State = MultilinearState;

    fn empty(&self) -> MultilinearState {
        MultilinearState {
            worlds: vec![(Arc::new(self.set_function.empty()), 1.0)],
            members: Some(Vec::new()),
        }
    }

    fn value(&self, state: &MultilinearState) -> f64 {
        Self::mean(state, |world| self.set_function.value(world))
    }

    fn gain(&self, state: &MultilinearState, element: Element<'_>, amount: f64) -> f64 {
        amount * Self::mean(state, |world| self.set_function.gain(world, element, 1.0))
    }

    fn curve(&self, state: &MultilinearState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(self.gain(state, element, 1.0)))
    }

    fn add(&self, state: &mut MultilinearState, element: Element<'_>, amount: f64) {
        let MultilinearState { worlds, members } = state;
        if self.has_closed_form {
            return self.add_to_world(&mut worlds[0].0, element, amount);
        }
        let Some(enumerated) = members else {
            for sample in self.samples_holding(element.id(), amount) {
                self.add_to_world(&mut worlds[sample].0, element, 1.0);
            }
            return;
        };
        enumerated.push((element.into(), amount));
        if amount >= 1.0 {
            worlds.iter_mut().for_each(|(world, _)| self.add_to_world(world, element, 1.0));
        } else if worlds.len() < 1 << self.enumerated {
            for at in 0..worlds.len() {
                let (mut world, chance) = worlds[at].clone();
                self.add_to_world(&mut world, element, 1.0);
                worlds.push((world, chance * amount));
                worlds[at].1 = chance * (1.0 - amount);
            }
        } else {
            *worlds =
                vec![(Arc::new(self.set_function.empty()), (self.samples as f64).recip()); self.samples];
            for (member, amount) in members.take().unwrap_or_default() {
                self.add(state, member.view(), amount);
            }
        }
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        self.has_closed_form.then(|| self.set_function.gradient(elements, x))?
    }

    /// Each sampled set gives every element's gain on its own, and on a thread of its own.
    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        if self.has_closed_form {
            return self.set_function.gradient_within(elements, x, workers);
        } else if x.iter().filter(|&&x| x > 0.0 && x < 1.0).count() <= self.enumerated {
            return None;
        }
        let mut sets = vec![Vec::new(); self.samples];
        for (at, &amount) in x.iter().enumerate().filter(|x| *x.1 > 0.0) {
            self.samples_holding(elements[at].id(), amount)
                .into_iter()
                .for_each(|sample| sets[sample].push(Member { at, amount: 1.0 }));
        }
        let (f, mut slopes) = (&self.set_function, vec![0.0; x.len()]);
        let gains_in = |set: &mut Vec<Member>| {
            let (state, mut gains) =
                (state_of(f, set.iter().map(|member| (elements[member.at], 1.0))), vec![0.0; x.len()]);
            let outside = (0..x.len()).filter(|at| set.binary_search_by_key(at, |member| member.at).is_err());
            outside.for_each(|at| gains[at] = f.gain(&state, elements[at], 1.0));
            sweep(f, elements, f.empty(), set, (Asked::OnlyItsMember, &|| false), &mut |others, member| {
                gains[member.at] = f.gain(others, elements[member.at], 1.0);
                Ok(true)
            })
            .map(|()| gains)
        };
        let summed = sets.chunks_mut(SETS_AT_ONCE).try_for_each(|some| {
            workers
                .try_map(some.iter_mut().collect(), gains_in)?
                .iter()
                .for_each(|gains| add_scaled(&mut slopes, (self.samples as f64).recip(), gains));
            Ok(())
        });
        Some(summed.map(|()| slopes))
    }

    fn properties(&self) -> Properties {
        let Properties { non_negative, monotone, serial, size, sign_note, sampling, slope_surcharge, .. } =
            self.set_function.properties();
        let sampling = match sampling {
            _ if self.has_closed_form => sampling,
            Some(Sampling { is_exact_on_sets: false, .. }) => Some(Sampling::EVERYWHERE),
            _ => (!self.is_exact)
                .then_some(Sampling { exact_up_to: self.enumerated as isize, is_exact_on_sets: true }),
        };
        let own = Properties::new().multilinear().differentiable();
        Properties { non_negative, monotone, serial, size, sign_note, sampling, slope_surcharge, ..own }
    }

    fn check(&self, element: Element<'_>) -> Result<()> {
        self.set_function.check(element)
    }

    fn take_error(&self) -> Option<Error> {
        self.set_function.take_error()
    }

    fn fingerprint(&self) -> String {
        format!(
            "multilinear({}, samples={}, seed={})",
            self.set_function.fingerprint(),
            self.samples,
            self.seed
        )
    }

    fn gain_error(&self, element: Element<'_>, amount: f64, support: usize) -> GainError {
        self.set_function.gain_error(element, amount, support)
    }

    fn gain_nanoseconds(&self, element: Element<'_>, support: usize) -> f64 {
        let sets = match self.is_exact {
            _ if self.has_closed_form => 1,
            true => 1 << support.min(self.enumerated),
            false => self.samples,
        };
        sets as f64 * self.set_function.gain_nanoseconds(element, support)
    }
}
