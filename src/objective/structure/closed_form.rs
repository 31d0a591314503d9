//! Objectives whose formula a search or a bound can work on directly.
//!
//! A form gives F(base + Σ yₑ·stepₑ) − F(base) for a list of steps, by their positions in it. It is a linear term
//! plus a core.

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use crate::data::Element;
use crate::runtime::memory;

/// The most coefficients of a quadratic form, with the bytes that each takes while the form is built.
const MOST_COEFFICIENTS: usize = 1 << 25;
const BYTES_PER_COEFFICIENT: usize = 64;
/// The most rows of a determinant's matrix. Its bounds take the cube of that.
const LARGEST_MATRIX: usize = 1000;
/// Clients are held in an array if they are no more than these, and so many for each similarity.
const FEW_CLIENTS: usize = 1 << 20;
const CLIENTS_PER_ENTRY: usize = 4;
/// Below this, sums of integers are exact.
const LARGEST_INTEGER: f64 = 1e15;

/// An element with an amount.
type Step<'e> = (Element<'e>, f64);

pub struct ClosedForm<'e> {
    pub(crate) linear: Vec<f64>,
    pub(crate) core: Core<'e>,
}

pub(crate) enum Core<'e> {
    Service(Service<'e>),
    Quadratic(Hessian),
    Determinant(Determinant<'e>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FormKind {
    FacilityLocation,
    Coverage,
    Quadratic,
    Determinant,
}

/// On sets, with s the members' similarities to client j. Facility location is Σⱼ demandⱼ·(max s − servedⱼ)⁺, and
/// coverage is Σⱼ demandⱼ·(1 − Π(1 − s)).
pub(crate) struct Service<'e> {
    pub rows: Vec<Element<'e>>,
    pub reading: Reading,
    pub demand: Vec<f64>,
    pub served: Vec<f64>,
    pub is_coverage: bool,
}

/// How a row's entry gives a similarity.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub offset: f64,
    pub factor: f64,
}

impl Reading {
    pub const AS_IT_IS: Self = Self { offset: 0.0, factor: 1.0 };

    #[inline(always)]
    pub fn similarity(self, entry: f64) -> f64 {
        self.offset + self.factor * entry
    }
}

impl Service<'_> {
    #[inline(always)]
    pub fn similarity(&self, entry: f64) -> f64 {
        self.reading.similarity(entry)
    }
}

/// The H of ½yᵀHy, which is symmetric and has no positive entry.
#[derive(Default)]
pub(crate) struct Hessian {
    pub diagonal: Vec<f64>,
    /// Each row's other entries, as (position, entry).
    pub rows: Vec<Vec<(u32, f64)>>,
}

impl Hessian {
    pub fn off_diagonal_entries(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }
}

/// What a matrix's entry for an element and itself means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Diagonal {
    Counts,
    /// As a graph's loops, which no cut has.
    IsIgnored,
}

/// On sets: weight·ln det C_S. The matrix is made only when a bound needs it.
pub(crate) struct Determinant<'e> {
    pub weight: f64,
    /// No eigenvalue of C is below this: 0 or 1.
    pub floor: f64,
    /// A matrix on the steps and then the base. C is what is left of it given the base.
    pub matrix: Box<dyn Fn() -> DMatrix<f64> + 'e>,
}

impl<'e> ClosedForm<'e> {
    fn of(len: usize, core: Core<'e>) -> Self {
        Self { linear: vec![0.0; len], core }
    }

    pub(crate) fn kind(&self) -> FormKind {
        match &self.core {
            Core::Service(service) if service.is_coverage => FormKind::Coverage,
            Core::Service(_) => FormKind::FacilityLocation,
            Core::Quadratic(_) => FormKind::Quadratic,
            Core::Determinant(_) => FormKind::Determinant,
        }
    }

    /// Facility location or coverage, as `kind` says. `None` for fractional steps, and for clients whose numbers are
    /// so scattered that an array of them would be wasteful.
    pub(crate) fn service(
        kind: FormKind,
        steps: &[Step<'e>],
        base: &[Step<'e>],
        reading: Reading,
        demand: impl Fn(usize) -> f64,
    ) -> Option<Self> {
        let rows: Vec<Element<'e>> = steps.iter().map(|&(element, _)| element).collect();
        let clients = rows.iter().map(|row| row.extent()).max().unwrap_or(0);
        let entries: usize = rows.iter().map(|row| row.values().len()).sum();
        let is_on_sets = steps.iter().chain(base).all(|&(_, amount)| amount == 1.0);
        if !is_on_sets || clients > FEW_CLIENTS + CLIENTS_PER_ENTRY * entries {
            return None;
        }

        // The base has served its clients, or covered a share of their demand.
        let is_coverage = kind == FormKind::Coverage;
        let mut demand: Vec<f64> = (0..clients).map(demand).collect();
        let mut served = vec![0.0f64; clients];
        for (client, entry) in base.iter().flat_map(|(element, _)| element.entries()) {
            if client >= clients {
                continue;
            }
            if is_coverage {
                demand[client] *= 1.0 - reading.similarity(entry);
            } else {
                served[client] = served[client].max(reading.similarity(entry));
            }
        }
        Some(Self::of(rows.len(), Core::Service(Service { rows, reading, demand, served, is_coverage })))
    }

    /// From each step's slope at the base, and from the rows of a matrix A by id, where H is `factor`·(A + Aᵀ).
    pub(crate) fn quadratic<'r>(
        steps: &[Step<'e>],
        slope: impl Fn(Element<'e>) -> f64,
        row: impl Fn(Element<'e>) -> Element<'r>,
        factor: f64,
        diagonal: Diagonal,
    ) -> Option<Self> {
        let lengths = || steps.iter().map(|&(element, _)| row(element).values().len());
        let entries: usize = lengths().sum();
        if entries > MOST_COEFFICIENTS || memory::require(BYTES_PER_COEFFICIENT * entries).is_err() {
            return None;
        }

        // Enter each coefficient in both rows. A symmetric matrix fills their capacity exactly.
        let positions: FxHashMap<usize, usize> =
            steps.iter().map(|(element, _)| element.id()).zip(0..).collect();
        let rows = lengths().map(|len| Vec::with_capacity(2 * len)).collect();
        let mut hessian = Hessian { diagonal: vec![0.0; steps.len()], rows };
        for (at, &(element, span)) in steps.iter().enumerate() {
            for (id, coefficient) in row(element).entries().filter(|&(_, coefficient)| coefficient != 0.0) {
                let Some(&other) = positions.get(&id) else { continue };
                let (_, other_span) = steps[other];
                let entry = factor * coefficient * span * other_span;
                if other != at {
                    hessian.rows[at].push((other as u32, entry));
                    hessian.rows[other].push((at as u32, entry));
                } else if diagonal == Diagonal::Counts {
                    hessian.diagonal[at] = 2.0 * entry;
                }
            }
        }

        // Add up the two entries of each pair.
        for row in &mut hessian.rows {
            row.sort_by_key(|&(other, _)| other);
            row.dedup_by(|(other, entry), (kept_other, sum)| {
                if other == kept_other {
                    *sum += *entry;
                }
                other == kept_other
            });
            row.shrink_to_fit();
        }
        let linear = steps.iter().map(|&(element, span)| span * slope(element)).collect();
        Some(Self { linear, core: Core::Quadratic(hessian) })
    }

    /// For C = I + D^½·(K − `less`·I)·D^½, from K's entry for two elements, where D has the amounts. An element of the
    /// base that a step raises stands in C twice, which gives the same determinant. `None` if it is too large to be of use.
    pub(crate) fn determinant(
        steps: &[Step<'e>],
        base: &[Step<'e>],
        less: f64,
        floor: f64,
        kernel: impl Fn(Element<'e>, Element<'e>) -> f64 + 'e,
    ) -> Option<Self> {
        if steps.len() + base.len() > LARGEST_MATRIX {
            return None;
        }
        let all = [steps, base].concat();
        let matrix = move || {
            let mut matrix = DMatrix::zeros(all.len(), all.len());
            for (column, &(b, amount_of_b)) in all.iter().enumerate() {
                matrix[(column, column)] = amount_of_b * kernel(b, b) + (1.0 - amount_of_b * less);
                for (row, &(a, amount_of_a)) in all.iter().enumerate().skip(column + 1) {
                    let shift = if a.id() == b.id() { less } else { 0.0 };
                    matrix[(row, column)] = amount_of_a.sqrt() * amount_of_b.sqrt() * (kernel(a, b) - shift);
                }
            }
            matrix.fill_upper_triangle_with_lower_triangle();
            matrix
        };
        Some(Self::of(
            steps.len(),
            Core::Determinant(Determinant { weight: 1.0, floor, matrix: Box::new(matrix) }),
        ))
    }

    pub(crate) fn scaled(mut self, weight: f64) -> Self {
        let scale = |number: &mut f64| *number *= weight;
        self.linear.iter_mut().for_each(scale);
        match &mut self.core {
            Core::Service(service) => service.demand.iter_mut().for_each(scale),
            Core::Quadratic(Hessian { diagonal, rows }) => {
                diagonal.iter_mut().for_each(scale);
                rows.iter_mut().flatten().map(|(_, entry)| entry).for_each(scale);
            }
            Core::Determinant(determinant) => scale(&mut determinant.weight),
        }
        self
    }

    /// Whether the values of any two sets differ by an integer.
    pub(crate) fn has_integer_steps(&self) -> bool {
        // The casts are faster than `fract`.
        let is_integer = |number: f64| number.abs() < LARGEST_INTEGER && (number as i64) as f64 == number;
        let are_integers = |numbers: &[f64]| numbers.iter().copied().all(is_integer);
        match &self.core {
            Core::Service(service) if !service.is_coverage => {
                let is_integer_row = |row: &Element<'_>| {
                    row.values().iter().all(|&entry| is_integer(service.similarity(entry)))
                };
                are_integers(&self.linear)
                    && are_integers(&service.demand)
                    && are_integers(&service.served)
                    && service.rows.iter().all(is_integer_row)
            }
            Core::Quadratic(Hessian { diagonal, rows }) => {
                let mut gains_alone =
                    self.linear.iter().zip(diagonal).map(|(slope, diagonal)| slope + 0.5 * diagonal);
                gains_alone.all(is_integer) && rows.iter().flatten().all(|&(_, entry)| is_integer(entry))
            }
            Core::Service(_) | Core::Determinant(_) => false,
        }
    }
}
