//! Whether an objective is what the guarantees need it to be.

mod abilities;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::data::{Element, Rows};
use crate::error::{Result, require};
use crate::model::options::Options;
use crate::model::presolve::Presolved;
use crate::objective::point::{check_size, checked_elements, value_of, workers_for};
use crate::objective::{AnyObjective, Objective};
use crate::runtime::stop::Watch;
use crate::runtime::workers::Workers;

/// A grid is enumerated if it has at most this many points.
const MOST_GRID_POINTS: usize = 20_000;
const MOST_CELLS: usize = 8;
const MOST_SUPPORT: usize = 128;
/// A difference below this share of the values involved is rounding.
const TOLERANCE: f64 = 1e-9;

/// What [`check`] has found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Raising a coordinate gains no more at a higher point. `None` for a set function.
    pub diminishing_returns: Option<Property>,
    /// The same, on sets.
    pub submodular: Property,
    /// F ≥ 0.
    pub non_negative: Property,
    /// Raising a coordinate never loses. No guarantee needs it unless it is declared.
    pub monotone: Property,
    /// The objective's [`bound_gains`](Objective::bound_gains) and [`envelope`](Objective::envelope) are
    /// true. `None` if it has neither.
    pub abilities: Option<Property>,
    /// Whether what the guarantees assume, and what the objective declares, has stood.
    pub passed: bool,
}

/// The search for violations of one property.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Property {
    /// How many comparisons were made.
    pub trials: u64,
    /// Whether those were all there are, so that finding no violation proves there is none.
    pub exhaustive: bool,
    /// The largest violation.
    pub witness: Option<Violation>,
}

/// Points and values that contradict a property.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// Each as (id, coordinate) pairs. Non-negativity has one point; monotonicity has a and a + δ·1ₑ;
    /// the others have those two, and then b and b + δ·1ₑ for some b ≥ a.
    pub points: Vec<Vec<(usize, f64)>>,
    /// F at each.
    pub values: Vec<f64>,
    /// By how much the inequality fails.
    pub excess: f64,
}

/// Coordinates by position among the elements.
type Point = Vec<(usize, f64)>;

/// Looks for violations of diminishing returns, submodularity, non-negativity and monotonicity.
///
/// Up to 14 elements every set is visited, and up to 9 every point of a grid. What that leaves open
/// is tried on `trials` random points, which can find a violation but not rule one out.
///
/// ```
/// use drsub::{Rows, objective::Function, verify};
///
/// // A common revenue model, which is not DR-submodular once q < ½.
/// let q: f64 = 0.3;
/// let model = Function::new(2, |x| (1.0 - q.powf(x[0])) * q.powf(x[1]) + (1.0 - q.powf(x[1])) * q.powf(x[0]));
/// let found = verify::check(&model, &Rows::indices(2), 1000, 0)?;
/// assert!(found.diminishing_returns.unwrap().witness.is_some() && found.submodular.witness.is_none());
/// # Ok::<(), drsub::Error>(())
/// ```
///
/// # Errors
/// If the objective refuses the rows, or fails at a point. A broken property is no error, but a finding.
pub fn check(objective: &impl Objective, rows: &Rows<'_>, trials: u64, seed: u64) -> Result<Check> {
    check_within(objective, rows, &Options::new().seed(seed), trials)
}

/// [`check`] on the box of the options, with their seed. A set is then a corner of that box.
///
/// # Errors
/// As [`check`], and if the options give no finite box.
pub fn check_within(
    objective: &impl Objective,
    rows: &Rows<'_>,
    options: &Options,
    trials: u64,
) -> Result<Check> {
    let objective = AnyObjective::borrow(objective);
    check_on(&workers_for(&objective, None), &objective, rows, options, trials)
}

pub(crate) fn check_on(
    workers: &Workers,
    objective: &AnyObjective<'_>,
    rows: &Rows<'_>,
    options: &Options,
    trials: u64,
) -> Result<Check> {
    require(trials > 0, "trials", "at least 1", trials)?;
    let elements = checked_elements(objective, rows, workers)?;
    let properties = objective.properties();
    let mut within = Options::new().discrete(false);
    within.lower = options.lower.clone();
    within.upper = options.upper.clone();
    let presolved = Presolved::new(objective.clone(), &within, Some(&elements))?;
    check_size(&presolved.objective, rows)?;
    let found =
        Check { diminishing_returns: (!properties.set_function).then(Property::default), ..Check::default() };
    let mut search = Search {
        presolved: &presolved,
        objective,
        elements: &elements,
        found,
        scale: 0.0,
        watch: workers.stop.watch(),
    };
    let len = elements.len();
    let fits = |cells: &usize| {
        (cells + 1).checked_pow(len.min(64) as u32).is_some_and(|points| points <= MOST_GRID_POINTS)
    };
    if fits(&1) {
        search.enumerate(1)?;
    }
    if !properties.set_function
        && let Some(cells) = (2..=MOST_CELLS).rfind(fits)
    {
        search.enumerate(cells)?;
    }
    let is_settled = (fits(&1) && properties.set_function) || len == 0;
    let find = rows.finder();
    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    for trial in 0..if is_settled { 0 } else { trials } {
        search.sample(properties.set_function || trial % 2 == 0, &find, &mut random)?;
    }
    let mut found = search.found;
    found.abilities = abilities::check(&presolved, &elements, trials, &mut random, &search.watch)?;
    found.submodular.exhaustive = fits(&1);
    found.non_negative.exhaustive = is_settled;
    found.monotone.exhaustive = is_settled;
    let assumed = [found.diminishing_returns.as_ref(), Some(&found.submodular), Some(&found.non_negative)];
    let declared = presolved.objective.properties().monotone.then_some(&found.monotone);
    found.passed = assumed
        .into_iter()
        .chain([declared, found.abilities.as_ref()])
        .flatten()
        .all(|property| property.witness.is_none());
    Ok(found)
}

struct Search<'s> {
    presolved: &'s Presolved<'s>,
    objective: &'s AnyObjective<'s>,
    elements: &'s [Element<'s>],
    found: Check,
    /// The largest value so far, whose rounding a value near 0 may carry.
    scale: f64,
    watch: Watch,
}

impl Search<'_> {
    fn value(&mut self, point: &Point) -> Result<f64> {
        self.watch.check()?;
        let value = value_of(
            self.objective,
            self.presolved.point(point.iter().map(|&(at, y)| (self.elements[at], y))),
        )?;
        self.scale = self.scale.max(value.abs());
        Ok(value)
    }

    /// Judges F at one, two or four points, as [`Violation::points`] lists them.
    fn judge(&mut self, values: &[f64], on_sets: bool, points: impl Fn() -> Vec<Point>) {
        let found = &mut self.found;
        let (excess, properties) = match *values {
            [value] => (-value, [Some(&mut found.non_negative), None]),
            [low, raised] => (low - raised, [Some(&mut found.monotone), None]),
            [low, low_raised, high, high_raised] => (
                (high_raised - high) - (low_raised - low),
                [found.diminishing_returns.as_mut(), on_sets.then_some(&mut found.submodular)],
            ),
            _ => return,
        };
        let rounding = values.iter().fold(1e-3 * self.scale, |size, value| size.max(value.abs())) * TOLERANCE;
        for property in properties.into_iter().flatten() {
            property.trials += 1;
            // A witness with a few coordinates is worth more than a larger one with many.
            let weight = |excess: f64, support: usize| excess / ((1 + support) as f64).powi(2);
            if excess > rounding {
                let named = |point: Point| {
                    let point = self.presolved.point(point.into_iter().map(|(at, y)| (self.elements[at], y)));
                    point.into_iter().map(|(element, x)| (element.id(), x)).collect()
                };
                let new = Violation {
                    points: points().into_iter().map(named).collect(),
                    values: values.into(),
                    excess,
                };
                let worth = |violation: &Violation| {
                    weight(violation.excess, violation.points.last().map_or(0, Vec::len))
                };
                property.witness.take_if(|known| worth(known) < worth(&new));
                property.witness.get_or_insert(new);
            }
        }
    }

    /// Neighbouring points suffice: every other difference is a sum of theirs.
    fn enumerate(&mut self, cells: usize) -> Result<()> {
        let len = self.elements.len();
        let base = cells + 1;
        let digit = |code: usize, at: usize| code / base.pow(at as u32) % base;
        let point = |code: usize| -> Point {
            (0..len).map(|at| (at, digit(code, at) as f64 / cells as f64)).collect()
        };
        let up = |code: usize, at: usize| (digit(code, at) < cells).then(|| code + base.pow(at as u32));
        let values =
            (0..base.pow(len as u32)).map(|code| self.value(&point(code))).collect::<Result<Vec<f64>>>()?;
        let mut judge = |codes: &[usize]| {
            let values: Vec<f64> = codes.iter().map(|&code| values[code]).collect();
            self.judge(&values, cells == 1, || codes.iter().map(|&code| point(code)).collect());
        };
        for code in 0..values.len() {
            judge(&[code]);
            for (at, raised) in (0..len).filter_map(|at| Some((at, up(code, at)?))) {
                judge(&[code, raised]);
                let squares =
                    (at..len).filter_map(|other| Some([code, raised, up(code, other)?, up(raised, other)?]));
                for square in squares {
                    judge(&square);
                }
            }
        }
        Ok(())
    }

    fn sample(
        &mut self,
        on_sets: bool,
        find: &dyn Fn(usize) -> Result<usize>,
        random: &mut ChaCha8Rng,
    ) -> Result<()> {
        let len = self.elements.len();
        let raised = random.random_range(0..len);
        let size = (len.min(MOST_SUPPORT) as f64 + 1.0).powf(random.random()) as usize;
        let mut support = rand::seq::index::sample(random, len, size.min(len)).into_vec();
        // In a large sparse graph, only a vertex's neighbours bear on it.
        let neighbours = self.elements[raised].columns().unwrap_or_default().choose_multiple(random, size);
        support.extend(neighbours.filter_map(|&id| find(id).ok()));
        support.sort_unstable();
        support.dedup();
        support.retain(|&at| at != raised);

        let mut amount = |chance_of_end: f64| {
            if on_sets || random.random_bool(chance_of_end) { 1.0 } else { random.random::<f64>() }
        };
        let mut high: Point = support.into_iter().map(|at| (at, amount(0.5))).collect();
        let step = amount(0.2);
        let start = amount(0.5);
        let shrink = amount(0.3);
        let mut low: Point =
            high.iter().map(|&(at, x)| (at, if random.random() { x } else { x * (1.0 - shrink) })).collect();
        high.push((raised, start * (1.0 - step)));
        low.push((raised, start * (1.0 - step) * (1.0 - shrink)));
        let lifted = |point: &Point| {
            point.iter().map(|&(at, x)| (at, if at == raised { (x + step).min(1.0) } else { x })).collect()
        };
        let points = [low.clone(), lifted(&low), high.clone(), lifted(&high)];
        let values = points.iter().map(|point| self.value(point)).collect::<Result<Vec<f64>>>()?;
        for part in [0..4, 2..4, 3..4] {
            self.judge(&values[part.clone()], on_sets, || points[part.clone()].to_vec());
        }
        Ok(())
    }
}
