//! One seeded draw from the whole matrix of features, against brute force on an independent formula.
//! `DRSUB_CASES=20000` runs more cases, and `DRSUB_CASE=17` only that one.

mod brute_force;
mod function;
mod region;
mod run;

use drsub::{Solution, Status};
use function::Function;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use region::{Region, Tolerance};
use run::Method;

/// 1 in half of the cases, and otherwise anything from 10⁻¹² to 10¹².
fn any_scale(random: &mut impl Rng) -> f64 {
    if random.random() { 1.0 } else { 10f64.powf(random.random_range(-12.0..12.0)) }
}

const SEEDS: u64 = 200;

fn is_open(found: &Solution) -> bool {
    found.notes.iter().any(|note| note.contains("still open"))
}

fn is_undecided(error: &str) -> bool {
    error.contains("may have no point") || error.contains("the range of a whole amount")
}

struct Case {
    function: Function,
    region: Region,
    method: Method,
}

impl Case {
    fn draw(seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let method = Method::draw(random);
        // The reserve holds 4pk elements: 44 for k = 1, as p is at most 11 at this ε.
        let is_long = method.is_stream() && random.random_bool(0.25);
        let len = if is_long { random.random_range(50..60) } else { random.random_range(1..7) };
        let is_open = random.random_bool(0.15);
        let function = if is_open { Function::with_peaks(len, random) } else { Function::draw(len, random) };
        let mut region = Region::draw(&function, &method, random);
        if is_open {
            region.open_up(random);
        }
        Self { function, region, method }
    }

    fn solve(&self, seed: u64) -> drsub::Result<Solution> {
        self.method.solve(&self.function, &self.region, seed)
    }

    /// What is wrong with a refusal, if anything. Only a problem without a known point may be refused.
    fn judge_refusal(&self, error: &str) -> Result<(), String> {
        let (best, point) = brute_force::optimum(&self.function, &self.region);
        // These claim nothing. The test counts them, so that they stay rare.
        if is_undecided(error) {
            return Ok(());
        }
        if !error.contains("cannot be met") {
            return Err(error.into());
        }
        if self.region.is_anchor_feasible {
            return Err(format!("{error}, but the limits were drawn around {:?}", self.region.anchor));
        }
        if best > f64::NEG_INFINITY { Err(format!("{error}, but {point:?} is feasible")) } else { Ok(()) }
    }

    /// Whether the mean value over the seeds may reach `least`. A solver without chance has no standard error.
    fn reaches_on_average(&self, least: f64) -> bool {
        let values: Vec<f64> = (0..SEEDS).map(|seed| self.solve(seed).unwrap().value).collect();
        let mean = values.iter().sum::<f64>() / SEEDS as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        mean + 3.0 * squares.sqrt() / SEEDS as f64 >= least
    }

    /// What is wrong with the answer, if anything.
    fn judge(&self, found: &Solution) -> Result<(), String> {
        let (function, mut x) = (&self.function, vec![0.0; self.function.len()]);
        found.indices.iter().zip(&found.x).for_each(|(&id, &amount)| x[id] = amount);
        let is_integer = (self.region.is_discrete || self.region.is_integer) && !self.method.is_stream();
        let tolerance = if is_integer { Tolerance::Integers } else { Tolerance::Amounts };
        self.region.admits(&x, tolerance).map_err(|why| format!("infeasible: {why}"))?;
        let (value, (best, best_point)) = (function.at(&x), brute_force::optimum(function, &self.region));
        let noise = function.noise(&x) + function.noise(&best_point);
        let slack = noise + if best.is_finite() { 1e-9 * best.abs() } else { 0.0 };
        let check = |holds: bool, what: &str| {
            holds
                .then_some(())
                .ok_or_else(|| format!("wrong {what}: it is worth {value}, and {best_point:?} {best}"))
        };
        check(approx::abs_diff_eq!(found.value, value, epsilon = noise + 1e-9 * value.abs()), "value")?;
        check(found.upper_bound.is_none_or(|bound| bound >= best - slack), "bound")?;
        check(found.guarantee.is_some() != found.guarantee_note.is_some(), "note")?;
        let may_stop = self.method.has_search_limit() && !self.region.is_discrete;
        check(
            found.status == Status::Complete || (may_stop && found.status == Status::SearchLimit),
            "status",
        )?;
        if let Some(gap) = self.aimed_gap().filter(|_| !is_open(found)) {
            check(best - value <= (gap + 2e-9) * value.abs() + slack, "gap")?;
        }
        let Some(ratio) = found.guarantee else { return Ok(()) };
        // A ratio below 1 may be one in expectation, which a single seed can miss.
        let least = ratio * best - slack;
        check(value >= least || (ratio < 1.0 && self.reaches_on_average(least)), "ratio")
    }

    /// A concave objective on any amounts, without k, is solved to 10⁻⁶ unasked.
    fn aimed_gap(&self) -> Option<f64> {
        let region = &self.region;
        let is_convex =
            self.function.is_concave() && region.k.is_none() && !region.is_discrete && !region.is_integer;
        self.method.gap.or((is_convex && self.method.is_default()).then_some(1e-6))
    }
}

#[test]
fn every_answer_is_feasible_and_every_claim_true() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("DRSUB_CASE").map_or(0..number("DRSUB_CASES").unwrap_or(2500), |seed| seed..seed + 1);
    let (mut gaps, mut closed, mut refused, mut undecided) = (0, 0, 0, 0);
    let (mut faults, mut ratios, mut bounds, mut optima, mut discarding) = (Vec::new(), 0, 0, 0, 0);
    for seed in seeds.clone() {
        let case = Case::draw(seed);
        let verdict = match case.solve(0) {
            Ok(found) => {
                ratios += u64::from(found.guarantee.is_some());
                gaps += u64::from(case.aimed_gap().is_some());
                closed += u64::from(case.aimed_gap().is_some() && !is_open(&found));
                optima += u64::from(found.guarantee == Some(1.0));
                bounds += u64::from(found.upper_bound.is_some());
                discarding += u64::from((found.elements_stored as u64) < found.elements_seen);

                case.judge(&found).map_err(|why| format!("{why}\n  {found:?}"))
            }
            Err(error) => {
                refused += u64::from(error.to_string().contains("cannot be met"));
                undecided += u64::from(is_undecided(&error.to_string()));
                case.judge_refusal(&error.to_string())
            }
        };
        if let Err(why) = verdict {
            faults.push(format!(
                "case {seed}: {why}\n  {}\n  {:?}\n  {:?}",
                case.function.name, case.method, case.region
            ));
        }
    }
    let cases = seeds.count() as u64;
    println!(
        "{cases} cases: {ratios} ratios, {optima} optima, {bounds} bounds, {discarding} streams that discard, {closed} of {gaps} gaps closed, {refused} refused, {undecided} undecided"
    );
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults[..faults.len().min(8)].join("\n"));
    // Claiming nothing must not be a way to pass.
    assert!(
        cases < 1000
            || (ratios > cases / 3
                && optima > cases / 25
                && bounds > cases * 3 / 4
                && discarding > cases / 12
                && closed > gaps * 4 / 5
                && refused > cases / 200
                && undecided <= refused / 10)
    );
}
