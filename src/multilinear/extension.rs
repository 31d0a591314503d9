//! The multilinear extension, as a mixture of sets: all of them for a few fractional coordinates, and else a sample.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::data::{Element, OwnedElement, Rows};
use crate::error::{Error, Result, require};
use crate::objective::function::Binding;
use crate::objective::point::{members_of, state_of, value_at};
use crate::objective::structure::GainError;
use crate::objective::sweep::{Asked, Member, Sweep};
use crate::objective::{AnyObjective, AnyState, Curve, Objective, Properties, Sampling};
use crate::runtime::workers::Workers;
use crate::simd::add_scaled;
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
    sets: Vec<Draw>,
    /// The coordinates, while the sets are enumerated, from which to start sampling.
    members: Option<Vec<(OwnedElement, f64)>>,
}

/// One value of the random set R(x).
#[derive(Clone)]
struct Draw {
    /// Equal sets share it.
    state: Arc<AnyState>,
    chance: f64,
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
    ///
    /// # Errors
    /// For fewer than 2 samples, or more than 2²⁰.
    pub fn sampling(self, samples: usize, seed: u64) -> Result<Self> {
        require((2..=MOST_SAMPLES).contains(&samples), "samples", "from 2 to 1048576", samples)?;
        Ok(Self { samples, seed, ..self })
    }

    /// F(x), with its sampling error.
    ///
    /// # Errors
    /// For an id that no row has, a row that the objective refuses, and a value that is not finite.
    pub fn estimate(&self, rows: &Rows<'_>, x: &SparseVector) -> Result<Estimate> {
        let objective = AnyObjective::borrow(self);
        let state = state_of(self, members_of(&objective, rows, x)?);
        let value = self.value(&state);
        let mut squares = 0.0;
        for set in &state.sets {
            squares += (value_at(&self.set_function, &set.state)? - value).powi(2);
        }
        let is_sampled = state.members.is_none();
        let standard_error =
            if is_sampled { (squares / (self.samples * (self.samples - 1)) as f64).sqrt() } else { 0.0 };
        Ok(Estimate { value, standard_error })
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
        for at in 0..count {
            order.swap(at, random.random_range(at..self.samples));
        }
        order.truncate(count);
        order
    }

    fn empty_set(&self, chance: f64) -> Draw {
        Draw { state: Arc::new(self.set_function.empty()), chance }
    }

    fn add_to(&self, set: &mut Draw, element: Element<'_>, amount: f64) {
        self.set_function.add(Arc::make_mut(&mut set.state), element, amount);
    }

    /// The mean of `term` over the sets. It is found once for each run of equal ones.
    fn mean(state: &MultilinearState, term: impl Fn(&AnyState) -> f64) -> f64 {
        let mut mean = 0.0;
        for equal in state.sets.chunk_by(|a, b| Arc::ptr_eq(&a.state, &b.state)) {
            mean += term(&equal[0].state) * equal.iter().map(|set| set.chance).sum::<f64>();
        }
        mean
    }

    /// ∂F/∂xₑ = E [f(R ∪ e) − f(R ∖ e)], so each sampled set gives a term for every element.
    fn sampled_gradient(&self, elements: &[Element<'_>], x: &[f64], workers: &Workers) -> Result<Vec<f64>> {
        let mut sets = vec![Vec::new(); self.samples];
        for (at, &amount) in x.iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
            for sample in self.samples_holding(elements[at].id(), amount) {
                sets[sample].push(Member::whole(at));
            }
        }
        let mut gradient = vec![0.0; x.len()];
        for some in sets.chunks_mut(SETS_AT_ONCE) {
            for gains in workers
                .try_map(some.iter_mut().collect(), |set: &mut Vec<Member>| self.gains_in(elements, set))?
            {
                add_scaled(&mut gradient, (self.samples as f64).recip(), &gains);
            }
        }
        Ok(gradient)
    }

    /// Each element's gain given the other members of a set, whose positions ascend.
    fn gains_in(&self, elements: &[Element<'_>], set: &mut [Member]) -> Result<Vec<f64>> {
        let objective = &self.set_function;
        let state = state_of(objective, set.iter().map(|member| (elements[member.at], 1.0)));
        let mut gains = vec![0.0; elements.len()];
        for (at, &element) in elements.iter().enumerate() {
            if set.binary_search_by_key(&at, |member| member.at).is_err() {
                gains[at] = objective.gain(&state, element, 1.0);
            }
        }
        let sweep = Sweep { objective, elements, asked: Asked::OnlyItsMember, halt: &|| false };
        sweep.run(objective.empty(), set, &mut |others, member| {
            gains[member.at] = objective.gain(others, elements[member.at], 1.0);
            Ok(true)
        })?;
        Ok(gains)
    }
}

impl Objective for Multilinear<'_> {
    type State = MultilinearState;

    fn empty(&self) -> MultilinearState {
        MultilinearState { sets: vec![self.empty_set(1.0)], members: Some(Vec::new()) }
    }

    fn value(&self, state: &MultilinearState) -> f64 {
        Self::mean(state, |set| self.set_function.value(set))
    }

    fn gain(&self, state: &MultilinearState, element: Element<'_>, amount: f64) -> f64 {
        amount * Self::mean(state, |set| self.set_function.gain(set, element, 1.0))
    }

    fn curve(&self, state: &MultilinearState, element: Element<'_>) -> Option<Curve> {
        Some(Curve::linear(self.gain(state, element, 1.0)))
    }

    fn add(&self, state: &mut MultilinearState, element: Element<'_>, amount: f64) {
        let MultilinearState { sets, members } = state;
        if self.has_closed_form {
            return self.add_to(&mut sets[0], element, amount);
        }
        let Some(enumerated) = members else {
            for sample in self.samples_holding(element.id(), amount) {
                self.add_to(&mut sets[sample], element, 1.0);
            }
            return;
        };

        enumerated.push((element.into(), amount));
        if amount >= 1.0 {
            for set in sets {
                self.add_to(set, element, 1.0);
            }
        } else if sets.len() < 1 << self.enumerated {
            // Each set splits into one without the element and one with it.
            for at in 0..sets.len() {
                let mut with_it = sets[at].clone();
                self.add_to(&mut with_it, element, 1.0);
                with_it.chance *= amount;
                sets[at].chance *= 1.0 - amount;
                sets.push(with_it);
            }
        } else {
            // There would be too many, so start again with samples.
            *sets = vec![self.empty_set((self.samples as f64).recip()); self.samples];
            for (member, amount) in members.take().unwrap_or_default() {
                self.add(state, member.view(), amount);
            }
        }
    }

    fn gradient(&self, elements: &[Element<'_>], x: &[f64]) -> Option<Vec<f64>> {
        if self.has_closed_form { self.set_function.gradient(elements, x) } else { None }
    }

    fn gradient_within(
        &self,
        elements: &[Element<'_>],
        x: &[f64],
        workers: &Workers,
    ) -> Option<Result<Vec<f64>>> {
        if self.has_closed_form {
            return self.set_function.gradient_within(elements, x, workers);
        }
        let fractional = x.iter().filter(|&&x| x > 0.0 && x < 1.0).count();
        (fractional > self.enumerated).then(|| self.sampled_gradient(elements, x, workers))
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

    /// The function is called at sets, whatever the box of the chances is.
    fn for_run<'r>(&'r self, binding: &Binding<'r>) -> Result<Option<AnyObjective<'r>>> {
        let mut binding = binding.clone();
        binding.ends = None;
        let bound = self.set_function.for_run(&binding)?;
        Ok(bound.map(|set_function| AnyObjective::new(Multilinear { set_function, ..*self })))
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
        let sets = if self.has_closed_form {
            1
        } else if self.is_exact {
            1 << support.min(self.enumerated)
        } else {
            self.samples
        };
        sets as f64 * self.set_function.gain_nanoseconds(element, support)
    }
}
