//! The functions that claims are tried on. Each is non-negative and DR-submodular.

use super::genes::Draws;
use crate::data::Rows;
use crate::error::Result;
use crate::objective::{AnyObjective, Coverage, Cut, Features, Kernel, LogDet, OnRows, Quadratic, Revenue};

/// An objective whose elements are the ids below `len`, and its data in words.
pub(super) struct Subject<'a> {
    pub objective: AnyObjective<'a>,
    pub len: usize,
    pub description: String,
}

fn subject<'a>(name: &str, objective: AnyObjective<'a>, rows: Rows<'a>) -> Result<Subject<'a>> {
    let rounded = |row: crate::Element<'_>| {
        format!("{:?}", (0..rows.width()).map(|at| row.get(at) as f32).collect::<Vec<_>>())
    };
    let description =
        format!("{name} on the rows {}", rows.iter().map(rounded).collect::<Vec<_>>().join(", "));
    Ok(Subject { len: rows.len(), objective: OnRows::of(objective, rows)?.0, description })
}

pub(super) fn built_in(mut draws: Draws<'_>) -> Result<Subject<'static>> {
    let family = draws.count(0, 7);
    let len = draws.count(5, 8);
    let zeros = draws.between(0.3, 0.85);
    // Elements of very different worth make the sieve keep some of the optimum and reject the rest.
    let spread = draws.between(0.0, 5.0);
    let worth: Vec<f64> = (0..8).map(|_| (-spread * draws.unit()).exp()).collect();
    let entries: Vec<f64> = (0..64).map(|at| worth[at / 8] * draws.sparse(zeros)).collect();
    let table = |entry: &dyn Fn(usize, usize) -> f64| {
        Rows::dense(len, len, (0..len * len).map(|at| entry(at / len, at % len)).collect::<Vec<_>>())
    };
    let entry = |row: usize, column: usize| entries[8 * row + column];
    let arc = |row: usize, column: usize| if row == column { 0.0 } else { entry(row, column) };
    match family {
        0 => subject("cut", AnyObjective::new(Cut::new()), table(&arc)?),
        // Here the first vertices are worth taking, and cancel all the later ones.
        1 => subject(
            "cut",
            AnyObjective::new(Cut::new()),
            table(&|row, column| {
                if column < 2 { arc(row, column) } else { arc(row, column) * f64::from(row < 2) }
            })?,
        ),
        2 => subject("revenue", AnyObjective::new(Revenue::new(0.5)?), table(&arc)?),
        3 => subject(
            "features",
            AnyObjective::new(Features::new()),
            table(&|row, column| entry(row, column).powi(2))?,
        ),
        4 => subject("log-det", AnyObjective::new(LogDet::new(Kernel::linear(), 0.1)?), table(&entry)?),
        5 => subject("coverage", AnyObjective::new(Coverage::new(1.0)?), table(&entry)?),
        _ => {
            let curvatures: Vec<f64> = (0..len).map(|at| worth[at] * draws.between(0.0, 8.0)).collect();
            let hessian = table(&|row, column| {
                if row == column {
                    -curvatures[row]
                } else {
                    -(entry(row, column) * entry(column, row)).sqrt()
                }
            })?;
            // From here on up, the linear term keeps F ≥ 0.
            let least = hessian.iter().map(|row| -0.5 * row.values().iter().sum::<f64>());
            let linear: Vec<f64> = least.map(|least| least * (1.0 + 0.5 * draws.sparse(0.5))).collect();
            let name = format!(
                "quadratic with h = {:?}, and H",
                linear.iter().map(|&h| h as f32).collect::<Vec<_>>()
            );
            subject(&name, AnyObjective::new(Quadratic::new(hessian.clone(), linear, 0.0)?), hessian)
        }
    }
}

/// The caller's objective on some of its rows, in a random order.
pub(super) fn part_of<'a>(
    objective: &AnyObjective<'a>,
    rows: &Rows<'_>,
    mut draws: Draws<'_>,
) -> Result<Subject<'a>> {
    let mut part = Rows::default();
    let mut positions = Vec::new();
    let len = draws.count(5, 8).min(rows.len());
    while positions.len() < len {
        let drawn = draws.count(0, rows.len() - 1);
        positions.extend((drawn..).map(|at| at % rows.len()).find(|at| !positions.contains(at)));
    }
    positions.iter().try_for_each(|&at| part.push(rows.at(at)))?;
    let ids: Vec<usize> = positions.iter().map(|&at| rows.at(at).id()).collect();
    let description = format!("the objective on its elements {ids:?}");
    Ok(Subject { objective: OnRows::of(objective.clone(), part.with_ids(ids)?)?.0, len, description })
}

/// A concave function on \[0, 1\] that rises straight to a top, which may be flat, and falls straight.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tent {
    pub start: f64,
    pub top: (f64, f64),
    pub end: f64,
}

impl Tent {
    /// The top's height is 1. Tents are where Algorithm 5 does worst.
    pub fn new(draws: &mut Draws<'_>) -> Self {
        let first = (draws.unit().powi(3)).clamp(1e-4, 0.99);
        let top = (first, first + (0.999 - first) * draws.sparse(0.7));
        Self { start: draws.sparse(0.3), top, end: draws.sparse(0.6) }
    }

    pub fn at(self, q: f64) -> f64 {
        let rising = q / self.top.0;
        let falling = (1.0 - q) / (1.0 - self.top.1);
        (self.start + (1.0 - self.start) * rising).min(self.end + (1.0 - self.end) * falling).min(1.0)
    }
}
