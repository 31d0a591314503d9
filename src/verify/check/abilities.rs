//! Whether the bounds that an objective supplies of itself are true, at random points.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::probe::TOLERANCE;
use super::returns::random_support;
use super::{Property, Violation};
use crate::data::Element;
use crate::error::Result;
use crate::model::presolve::Presolved;
use crate::objective::point::{state_of, value_of};
use crate::objective::{Curve, Envelope, Objective};
use crate::runtime::stop::Watch;

/// A witness has a point, and the same with one more element.
pub(super) fn check(
    presolved: &Presolved<'_>,
    elements: &[Element<'_>],
    trials: u64,
    random: &mut ChaCha8Rng,
    watch: &Watch,
) -> Result<Option<Property>> {
    let objective = &presolved.objective;
    let mut found = Property::default();
    let mut bound = [Curve::linear(0.0)];
    let properties = objective.properties();
    let envelope = if properties.monotone { None } else { Envelope::of(objective) };
    let has_bounds =
        elements.get(..1).is_some_and(|first| objective.bound_gains(&objective.empty(), first, &mut bound));
    if elements.is_empty() || !(has_bounds || envelope.is_some()) {
        return Ok(None);
    }
    for _ in 0..trials {
        // Draw a point, whose last member is the step that is tested.
        watch.check()?;
        let support = random_support(elements.len(), random);
        let amount = |at| {
            (
                elements[at],
                if properties.set_function || random.random() { 1.0 } else { 1.0 - random.random::<f64>() },
            )
        };
        let raised: Vec<(Element<'_>, f64)> = support.into_iter().map(amount).collect();
        let Some((&(element, step), low)) = raised.split_last() else { continue };
        let values =
            [value_of(objective, low.iter().copied())?, value_of(objective, raised.iter().copied())?];

        // The step must gain no more than its bound.
        let mut excess = 0.0f64;
        let mut size = values[0].abs().max(values[1].abs());
        if objective.bound_gains(&state_of(objective, low.iter().copied()), &[element], &mut bound) {
            excess = values[1] - values[0] - bound[0].gain(step);
        }

        // The envelope must not fall along it, and must lie above the objective.
        if let Some(Envelope { monotone, cost, is_exact }) = &envelope {
            let [before, after] =
                [value_of(monotone, low.iter().copied())?, value_of(monotone, raised.iter().copied())?];
            let above = after
                - raised.iter().map(|&(element, amount)| amount * cost.of(element)).sum::<f64>()
                - values[1];
            excess = excess.max(before - after).max(if *is_exact { above.abs() } else { -above });
            size = size.max(after.abs());
        }

        found.trials += 1;
        let noise = if properties.is_noisy { objective.gain_error(element, step, low.len()).0 } else { 0.0 };
        if excess > TOLERANCE * size + noise
            && found.witness.as_ref().is_none_or(|known| known.excess < excess)
        {
            let named = |point: &[(Element<'_>, f64)]| {
                presolved.point(point.iter().copied()).into_iter().map(|(e, x)| (e.id(), x)).collect()
            };
            found.witness =
                Some(Violation { points: vec![named(low), named(&raised)], values: values.into(), excess });
        }
    }
    Ok((found.trials > 0).then_some(found))
}
