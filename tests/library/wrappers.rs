//! Wrappers lose nothing, and a caller's own abilities are used and checked.

use std::sync::atomic::{AtomicUsize, Ordering};

use drsub::objective::*;
use drsub::{Algorithm, Element, Options, Rows, Stream, generate, maximize, verify};

use crate::formulas::{NAMES, instance};

/// An objective with none of its abilities.
pub struct FourMethods(pub AnyObjective<'static>);

impl Objective for FourMethods {
    type State = AnyState;

    fn empty(&self) -> AnyState {
        self.0.empty()
    }

    fn value(&self, state: &AnyState) -> f64 {
        self.0.value(state)
    }

    fn gain(&self, state: &AnyState, element: Element<'_>, amount: f64) -> f64 {
        self.0.gain(state, element, amount)
    }

    fn add(&self, state: &mut AnyState, element: Element<'_>, amount: f64) {
        self.0.add(state, element, amount);
    }

    fn properties(&self) -> Properties {
        Properties::new().non_negative().monotone()
    }
}

#[test]
fn a_wrapper_that_changes_little_leaves_the_bound_as_tight() {
    for (name, discrete) in NAMES.into_iter().flat_map(|name| [(name, false), (name, true)]) {
        let f = instance(name, 150, 1);
        let options =
            Options::new().k(12).discrete(discrete).algorithm(Algorithm::Offline).bound(true).threads(1);
        let run = |objective: AnyObjective<'_>, rows: &Rows<'_>, options: &Options| {
            maximize(&objective, rows, options).unwrap()
        };
        let (own, plain) = (|| f.objective.clone(), run(f.objective.clone(), &f.rows, &options));
        let first = (f.rows.get(plain.indices[0]).unwrap(), plain.x[0]);
        let wrapped = [
            (
                "a weight",
                2.0,
                run(AnyObjective::new(WeightedSum::new().plus(2.0, own()).unwrap()), &f.rows, &options),
            ),
            ("no cost", 1.0, run(AnyObjective::new(WithCost::new(own(), 0.0).unwrap()), &f.rows, &options)),
            (
                "its own rows",
                1.0,
                run(
                    AnyObjective::new(OnRows::new(own(), f.rows.clone()).unwrap()),
                    &Rows::indices(150),
                    &options,
                ),
            ),
            ("a given element", 1.0, run(own(), &f.rows, &options.clone().given([first]))),
            ("nearly the box", 1.0, run(own(), &f.rows, &options.clone().upper(0.9999))),
        ];
        for (wrapper, weight, found) in wrapped {
            let (bound, expected) = (found.upper_bound.unwrap() / weight, plain.upper_bound.unwrap());
            assert!(
                bound <= expected + 0.005 * expected.abs(),
                "{name} ({discrete}) with {wrapper}: {bound} against {expected}"
            );
        }
    }
}

/// √(Σ xₑ·aₑ) − Σ xₑ/2, whose bounds on gains are `slope_share` of the tangent at 0.
#[derive(Default)]
struct Root {
    slope_share: Option<f64>,
    gains: AtomicUsize,
}

impl Objective for Root {
    type State = (f64, f64);

    fn empty(&self) -> (f64, f64) {
        (1.0, 0.0)
    }

    fn value(&self, (total, spent): &(f64, f64)) -> f64 {
        total.sqrt() - spent
    }

    fn gain(&self, (total, _): &(f64, f64), element: Element<'_>, amount: f64) -> f64 {
        self.gains.fetch_add(1, Ordering::Relaxed);
        (total + amount * element.get(0)).sqrt() - total.sqrt() - amount / 2.0
    }

    fn add(&self, state: &mut (f64, f64), element: Element<'_>, amount: f64) {
        *state = (state.0 + amount * element.get(0), state.1 + amount / 2.0);
    }

    fn bound_gains(&self, (total, _): &(f64, f64), elements: &[Element<'_>], bounds: &mut [Curve]) -> bool {
        let Some(share) = self.slope_share else { return false };
        for (bound, element) in bounds.iter_mut().zip(elements) {
            *bound = Curve::linear(share * element.get(0) / (2.0 * total.sqrt()) - 0.5);
        }
        true
    }

    fn envelope(&self) -> Option<Envelope<'_>> {
        let root = Function::of_elements(|point| {
            (1.0 + point.iter().map(|(e, x)| x * e.get(0)).sum::<f64>()).sqrt()
        });
        Some(Envelope::equal_to(root.declare(Properties::new().non_negative().monotone()), 0.5))
    }
}

#[test]
fn a_callers_bounds_on_gains_save_gains_and_change_nothing() {
    let (rows, options) = (generate::features(20_000, 1, 2.0, 0).unwrap(), Options::new().k(5).threads(1));
    let [(plain, all), (screened, few)] = [None, Some(1.0)].map(|slope_share| {
        let root = Root { slope_share, ..Root::default() };
        let mut stream = Stream::new(AnyObjective::borrow(&root), &options).unwrap();
        stream.push_batch(&rows).unwrap();
        assert!(stream.result().unwrap().guarantee_note.unwrap().contains("0.382"));
        (stream.rungs(), root.gains.load(Ordering::Relaxed))
    });
    assert!(plain == screened && 2 * few < all, "{few} gains against {all}");
}

#[test]
fn check_finds_a_bound_that_is_too_low() {
    let rows = generate::features(20, 1, 2.0, 0).unwrap();
    for (share, is_sound) in [(1.0, true), (0.9, false)] {
        let found =
            verify::check(&Root { slope_share: Some(share), ..Root::default() }, &rows, 300, 0).unwrap();
        assert_eq!(found.abilities.unwrap().witness.is_none(), is_sound);
    }
}

#[test]
fn check_searches_the_box_that_it_is_given() {
    let (s_curve, rows) = (Function::new(2, |x| x.iter().map(|x| x.sin() + x).sum()), Rows::indices(2));
    let witness = |upper: f64| {
        verify::check_within(&s_curve, &rows, &Options::new().lower(0.5).upper(upper), 200)
            .unwrap()
            .diminishing_returns
            .unwrap()
            .witness
    };
    assert!(witness(3.0).is_none());
    let violation = witness(6.0).unwrap();
    assert!(
        violation.points[3].iter().any(|&(_, x)| x > 3.2)
            && violation.points.iter().flatten().all(|&(_, x)| x >= 0.5)
    );
}
