//! Objectives whose formula a search or a bound can work on directly.
//!
//! A form gives F(base + Σ yₑ·stepₑ) − F(base) for a list of steps, by their positions in it.

use nalgebra::DMatrix;

use crate::data::Element;

/// The most coefficients of a quadratic form, and the most rows of a determinant's matrix.
const MOST_PAIRS: usize = 1 << 25;
const LARGEST_MATRIX: usize = 1000;

pub struct ClosedForm<'e> {
    pub(crate) linear: Vec<f64>,
    pub(crate) core: Core<'e>,
}

pub(crate) enum Core<'e> {
    Service(Service<'e>),
    Pairs(Pairs),
    Determinant(Determinant<'e>),
}

/// On sets: Σⱼ demandⱼ·(the best offer to client j − servedⱼ)⁺, or with `is_chance` Σⱼ demandⱼ·(1 − Π(1 − offer)).
pub(crate) struct Service<'e> {
    pub rows: Vec<Element<'e>>,
    /// A row's entry v offers offset + factor·v.
    pub offset: f64,
    pub factor: f64,
    pub demand: Vec<f64>,
    pub served: Vec<f64>,
    pub is_chance: bool,
}

/// ½yᵀHy, for a symmetric H with no positive entry.
#[derive(Default)]
pub(crate) struct Pairs {
    pub diagonal: Vec<f64>,
    /// Each row's other entries.
    pub rows: Vec<Vec<(u32, f64)>>,
}

/// On sets: weight·ln det C_S. The matrix is made only when a bound needs it.
pub(crate) struct Determinant<'e> {
    pub weight: f64,
    /// No eigenvalue of C is below this: 0 or 1.
    pub floor: f64,
    /// A matrix on the steps and then the base. C is what is left of it given the base.
    pub matrix: Box<dyn Fn() -> DMatrix<f64> + 'e>,
}

fn are_whole(steps: &[(Element<'_>, f64)], base: &[(Element<'_>, f64)]) -> bool {
    steps.iter().chain(base).all(|step| step.1 == 1.0)
}

impl<'e> ClosedForm<'e> {
    fn of(len: usize, core: Core<'e>) -> Self {
        Self { linear: vec![0.0; len], core }
    }

    /// `None` for clients whose numbers are so scattered that an array of them would be wasteful.
    pub(crate) fn service(
        [steps, base]: [&[(Element<'e>, f64)]; 2],
        (offset, factor): (f64, f64),
        demand: impl Fn(usize) -> f64,
        is_chance: bool,
    ) -> Option<Self> {
        let rows: Vec<Element<'e>> = steps.iter().map(|step| step.0).collect();
        let (clients, entries) =
            rows.iter().fold((0, 0), |sums, row| (sums.0.max(row.extent()), sums.1 + row.values().len()));
        if !are_whole(steps, base) || clients > (1 << 20) + 4 * entries {
            return None;
        }
        let (mut demand, mut served): (Vec<f64>, _) =
            ((0..clients).map(demand).collect(), vec![0.0f64; clients]);
        for (client, entry) in
            base.iter().flat_map(|member| member.0.entries()).filter(|entry| entry.0 < clients)
        {
            match is_chance {
                true => demand[client] *= 1.0 - (offset + factor * entry),
                false => served[client] = served[client].max(offset + factor * entry),
            }
        }
        Some(Self::of(rows.len(), Core::Service(Service { rows, offset, factor, demand, served, is_chance })))
    }

    /// From each step's slope, and from the rows of a matrix A by id, where H is `factor`·(A + Aᵀ).
    pub(crate) fn pairs<'r>(
        steps: &[(Element<'e>, f64)],
        slope: impl Fn(Element<'e>) -> f64,
        row: impl Fn(Element<'e>) -> Element<'r>,
        (factor, has_diagonal): (f64, bool),
    ) -> Option<Self> {
        let entries: usize = steps.iter().map(|step| row(step.0).values().len()).sum();
        if entries > MOST_PAIRS || crate::runtime::memory::require(64 * entries).is_err() {
            return None;
        }
        let positions: rustc_hash::FxHashMap<usize, usize> =
            steps.iter().map(|step| step.0.id()).zip(0..).collect();
        // A symmetric matrix fills these exactly.
        let rows = steps.iter().map(|step| Vec::with_capacity(2 * row(step.0).values().len())).collect();
        let mut pairs = Pairs { diagonal: vec![0.0; steps.len()], rows };
        for (at, &(element, span)) in steps.iter().enumerate() {
            let known = row(element).entries().filter(|entry| entry.1 != 0.0);
            for (other, entry) in known.filter_map(|(id, entry)| Some((*positions.get(&id)?, entry))) {
                let entry = factor * entry * span * steps[other].1;
                if other != at {
                    pairs.rows[at].push((other as u32, entry));
                    pairs.rows[other].push((at as u32, entry));
                } else if has_diagonal {
                    pairs.diagonal[at] = 2.0 * entry;
                }
            }
        }
        for row in &mut pairs.rows {
            row.sort_by_key(|entry| entry.0);
            row.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
            row.shrink_to_fit();
        }
        Some(Self {
            linear: steps.iter().map(|&(element, span)| span * slope(element)).collect(),
            core: Core::Pairs(pairs),
        })
    }

    /// For C = I + D^½·(K − `less`·I)·D^½, from K's entry for two elements, where D has the amounts. An element of the
    /// base that a step raises stands in C twice, which gives the same determinant. `None` if it is too large to be of use.
    pub(crate) fn determinant(
        [steps, base]: [&[(Element<'e>, f64)]; 2],
        (less, floor): (f64, f64),
        kernel: impl Fn(Element<'e>, Element<'e>) -> f64 + 'e,
    ) -> Option<Self> {
        let all = (steps.len() + base.len() <= LARGEST_MATRIX).then(|| [steps, base].concat())?;
        let matrix = move || {
            let entry = |row: usize, column: usize| match (all[row], all[column]) {
                _ if row < column => 0.0,
                ((a, amount), _) if row == column => amount * kernel(a, a) + (1.0 - amount * less),
                ((a, of_a), (b, of_b)) => {
                    of_a.sqrt() * of_b.sqrt() * (kernel(a, b) - if a.id() == b.id() { less } else { 0.0 })
                }
            };
            let mut matrix = DMatrix::from_fn(all.len(), all.len(), entry);
            matrix.fill_upper_triangle_with_lower_triangle();
            matrix
        };
        Some(Self::of(
            steps.len(),
            Core::Determinant(Determinant { weight: 1.0, floor, matrix: Box::new(matrix) }),
        ))
    }

    pub(crate) fn scaled(mut self, weight: f64) -> Self {
        self.linear.iter_mut().for_each(|slope| *slope *= weight);
        match &mut self.core {
            Core::Service(service) => service.demand.iter_mut().for_each(|demand| *demand *= weight),
            Core::Pairs(Pairs { diagonal, rows }) => diagonal
                .iter_mut()
                .chain(rows.iter_mut().flatten().map(|entry| &mut entry.1))
                .for_each(|entry| *entry *= weight),
            Core::Determinant(determinant) => determinant.weight *= weight,
        }
        self
    }

    /// Whether the values of any two sets differ by a whole number.
    pub(crate) fn is_whole(&self) -> bool {
        let is_whole = |number: f64| number.abs() < 1e15 && (number as i64) as f64 == number;
        let are_whole = |numbers: &[f64]| numbers.iter().all(|&number| is_whole(number));
        match &self.core {
            Core::Service(Service { rows, offset, factor, demand, served, is_chance: false }) => {
                let is_whole_row =
                    |row: &Element<'_>| row.values().iter().all(|entry| is_whole(offset + factor * entry));
                are_whole(&self.linear)
                    && are_whole(demand)
                    && are_whole(served)
                    && rows.iter().all(is_whole_row)
            }
            Core::Pairs(Pairs { diagonal, rows }) => {
                self.linear.iter().zip(diagonal).all(|(slope, bend)| is_whole(slope + 0.5 * bend))
                    && rows.iter().flatten().all(|entry| is_whole(entry.1))
            }
            _ => false,
        }
    }
}
