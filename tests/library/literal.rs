//! The thesis's pseudocode, line by line, with nothing shared, pruned or cached.
//!
//! A point is its (id, amount) pairs in order of arrival.

use std::collections::BTreeMap;

pub type Point = Vec<(usize, f64)>;
pub type Oracle<'f> = &'f dyn Fn(&[(usize, f64)]) -> f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Printed {
    /// Algorithm 1, or with the ladder Algorithm 2.
    One,
    /// With its fraction p; the oracle is the multilinear extension.
    Three(f64),
    Four,
    Six,
}

#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub algorithm: Printed,
    pub k: usize,
    pub p: usize,
    pub c: f64,
}

fn plus(x: &[(usize, f64)], e: usize, q: f64) -> Point {
    x.iter().copied().chain([(e, q)]).collect()
}

/// Algorithm 5, returning tδ.
pub fn algorithm_5(h: &dyn Fn(f64) -> f64, cells: usize) -> f64 {
    let at = |t: usize| h(t as f64 / cells as f64);
    let (mut t1, mut t2) = (0, cells - 1);
    while t2 - t1 > 1 {
        let t = t1 + (t2 - t1).div_ceil(2);
        if at(t + 1) - at(t) > 0.0 { t1 = t } else { t2 = t }
    }
    (t1..=t2 + 1).fold(t1, |best, t| if at(t) > at(best) { t } else { best }) as f64 / cells as f64
}

/// Line 5 of Algorithm 4, by golden section.
pub fn arg_max(h: &dyn Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..45 {
        let step = 0.382 * (high - low);
        if h(low + step) < h(high - step) { low += step } else { high -= step }
    }
    [0.0, low, 1.0].into_iter().max_by(|&a, &b| h(a).total_cmp(&h(b))).unwrap()
}

impl Constants {
    fn share(self) -> f64 {
        if self.algorithm == Printed::Six { (1.0 - 4.0 / self.p as f64) * self.c } else { self.c }
    }

    fn amount(self, f: Oracle<'_>, x: &[(usize, f64)], e: usize) -> f64 {
        match self.algorithm {
            Printed::One | Printed::Three(_) => 1.0,
            Printed::Four => arg_max(&|q| f(&plus(x, e, q))),
            Printed::Six => algorithm_5(&|q| f(&plus(x, e, q)), self.p),
        }
    }

    /// The body of the loop over the elements, for one τ.
    fn offer(self, f: Oracle<'_>, solutions: &mut [Point], tau: f64, e: usize) {
        let threshold = self.share() * tau / self.k as f64;
        if let Printed::Three(p) = self.algorithm {
            let (x, room) =
                (&mut solutions[0], |x: &Point| self.k as f64 - x.iter().map(|member| member.1).sum::<f64>());
            if room(x) > 1e-9 && f(&plus(x, e, 1.0)) - f(x) >= threshold {
                x.push((e, p.min(room(x))));
            }
            return;
        }
        let amounts: Vec<f64> = solutions.iter().map(|x| self.amount(f, x, e)).collect();
        let accepts = |(x, q): &(&mut Point, f64)| x.len() < self.k && f(&plus(x, e, *q)) >= f(x) + threshold;
        if let Some((x, q)) = solutions.iter_mut().zip(amounts).find(accepts) {
            x.push((e, q));
        }
    }

    pub fn with_tau(self, f: Oracle<'_>, len: usize, tau: f64) -> Vec<Point> {
        let mut solutions = vec![Point::new(); self.p];
        (0..len).for_each(|e| self.offer(f, &mut solutions, tau, e));
        solutions
    }

    /// Algorithm 2: each τ with its solutions. m is brought up to date once more at the end.
    pub fn with_ladder(self, f: Oracle<'_>, len: usize, spacing: f64) -> Vec<(f64, Vec<Point>)> {
        let (base, mut m) = (1.0 + spacing, f(&[]));
        let mut rungs: BTreeMap<i32, Vec<Point>> = BTreeMap::new();
        for e in (0..len).map(Some).chain([None]) {
            let alone = e.map_or(m, |e| f(&[(e, self.amount(f, &[], e))]));
            m = rungs.values().flatten().map(|x| f(x)).fold(m.max(alone), f64::max);
            if m > 0.0 {
                let guesses = (m.log(base) - 1.0).ceil() as i32
                    ..=(m * self.k as f64 / self.share()).log(base).floor() as i32;
                rungs = guesses
                    .map(|h| (h, rungs.remove(&h).unwrap_or_else(|| vec![Point::new(); self.p])))
                    .collect();
            }
            for (&h, solutions) in &mut rungs {
                e.into_iter().for_each(|e| self.offer(f, solutions, base.powi(h), e));
            }
        }
        rungs.into_iter().map(|(h, solutions)| (base.powi(h), solutions)).collect()
    }
}
