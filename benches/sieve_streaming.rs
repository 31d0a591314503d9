//! A plain scalar Sieve-Streaming++ (Kazemi et al. 2019) for the RBF log-determinant, with an
//! incremental Cholesky factor for each threshold.
//!
//! Arguments: a file of little-endian doubles, its number of columns, k, gamma and epsilon. It prints
//! the seconds that the pass took, and then the chosen rows.

use std::collections::BTreeMap;
use std::time::Instant;

#[derive(Clone, Default)]
struct Candidate {
    rows: Vec<usize>,
    factor: Vec<Vec<f64>>,
    value: f64,
}

impl Candidate {
    /// Takes the row if it gains `threshold`.
    fn offer(
        &mut self,
        row: usize,
        threshold: f64,
        kernel: impl Fn(usize, usize) -> f64,
        solved: &mut Vec<f64>,
    ) {
        solved.clear();
        for (&member, factor) in self.rows.iter().zip(&self.factor) {
            let known: f64 = factor.iter().zip(&*solved).map(|(a, b)| a * b).sum();
            solved.push((kernel(member, row) - known) / factor[solved.len()]);
        }
        let pivot = 2.0 - solved.iter().map(|entry| entry * entry).sum::<f64>();
        if pivot.ln() >= threshold {
            solved.push(pivot.sqrt());
            self.rows.push(row);
            self.factor.push(solved.clone());
            self.value += pivot.ln();
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [path, width, k, gamma, epsilon] = &arguments[..] else {
        return Err("usage: FILE COLUMNS K GAMMA EPSILON".into());
    };
    let (width, k, gamma, base): (usize, usize, f64, f64) =
        (width.parse()?, k.parse()?, gamma.parse()?, 1.0 + epsilon.parse::<f64>()?);
    let values: Vec<f64> =
        std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    let rows: Vec<&[f64]> = values.chunks(width).collect();
    let kernel = |a: usize, b: usize| {
        (-gamma * rows[a].iter().zip(rows[b]).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()).exp()
    };

    let (started, singleton) = (Instant::now(), 2f64.ln());
    let (mut candidates, mut best, mut solved) =
        (BTreeMap::<i32, Candidate>::new(), Candidate::default(), Vec::new());
    let highest = singleton.log(base).floor() as i32;
    for row in 0..rows.len() {
        let lowest = (best.value.max(singleton) / (2.0 * k as f64) / base).log(base).ceil() as i32;
        candidates.retain(|&exponent, _| exponent >= lowest);
        for exponent in lowest..=highest {
            let candidate = candidates.entry(exponent).or_default();
            if candidate.rows.len() < k {
                candidate.offer(row, base.powi(exponent), kernel, &mut solved);
            }
            if candidate.value > best.value {
                (best.rows, best.value) = (candidate.rows.clone(), candidate.value);
            }
        }
    }
    println!("{}", started.elapsed().as_secs_f64());
    best.rows.iter().for_each(|row| println!("{row}"));
    Ok(())
}
