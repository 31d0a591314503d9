//! The one error type.

use std::fmt;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A message has at most about this many characters, whatever it quotes.
pub(crate) const MOST_SHOWN: usize = 400;

/// The text without its middle if it is longer than `most`, so that a cause and its way out both remain.
pub(crate) fn abridged(text: &str, most: usize) -> String {
    let starts = || text.char_indices().map(|(at, _)| at);
    match (starts().nth(most / 2), starts().nth_back(most / 2)) {
        (Some(head), Some(tail)) if head < tail => format!("{} … {}", &text[..head], &text[tail..]),
        _ => text.into(),
    }
}

/// Where in the data a bad number stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The element's id, which for a matrix is its row.
    pub element: Option<usize>,
    /// The column within the element's data.
    pub column: Option<usize>,
}

impl Place {
    pub(crate) fn element(id: usize) -> Self {
        Self { element: Some(id), column: None }
    }

    pub(crate) fn entry(id: usize, column: usize) -> Self {
        Self { element: Some(id), column: Some(column) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(element) = self.element {
            write!(f, " at element {element}")?;
        }
        self.column.map_or(Ok(()), |column| write!(f, ", column {column}"))
    }
}

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message shows what its fields are")]
pub enum Error {
    /// An option or an objective's parameter is outside its range.
    #[error("{name} {}", abridged(.reason, MOST_SHOWN))]
    #[non_exhaustive]
    InvalidParameter { name: &'static str, reason: String },

    /// NaN or infinity, in the data or from the objective.
    ///
    /// For the caller's own function, `point` shows where: its non-zero coordinates by id.
    #[error("{what} is {value}{place}{}; it must be finite", at_the_point(.point.as_deref()))]
    #[non_exhaustive]
    NotFinite { what: &'static str, value: f64, place: Place, point: Option<String> },

    /// A number that must not be negative is.
    #[error("negative weight {value}{place}: {reason}")]
    #[non_exhaustive]
    NegativeWeight { value: f64, place: Place, reason: &'static str },

    /// A quadratic's matrix has a positive entry.
    #[error("positive entry {value} in H{place}: a quadratic is DR-submodular only if no entry is positive")]
    #[non_exhaustive]
    PositiveEntry { value: f64, place: Place },

    /// A coordinate or a probability is outside its interval.
    #[error("{what} is {value}{place}; it must be {range}")]
    #[non_exhaustive]
    OutOfRange { what: &'static str, value: f64, place: Place, range: &'static str },

    /// Two sizes that must agree do not.
    #[error("{what} is {found}, but {expected} is expected")]
    #[non_exhaustive]
    SizeMismatch { what: &'static str, expected: usize, found: usize },

    /// An id that the objective or the data does not have.
    #[error("there is no element {id}: the ground set has {len}")]
    #[non_exhaustive]
    UnknownElement { id: usize, len: usize },

    /// The same id stands twice.
    #[error("element {id} is given twice")]
    #[non_exhaustive]
    DuplicateElement { id: usize },

    /// A kernel or covariance matrix is not symmetric positive semidefinite.
    #[error("the matrix is not positive semidefinite{place}: {reason}")]
    #[non_exhaustive]
    NotPositiveSemidefinite { place: Place, reason: String },

    /// A size is past a stated limit.
    #[error("{what} would be {needed}, past the limit of {limit}; {way_out}")]
    #[non_exhaustive]
    LimitExceeded { what: &'static str, needed: u128, limit: u128, way_out: &'static str },

    /// The system has refused a large allocation.
    #[error("out of memory: {} MB more cannot be had; stream the rows, or leave the solver at its default", .bytes.div_ceil(1_000_000))]
    #[non_exhaustive]
    OutOfMemory { bytes: u128 },

    /// Options that do not go with each other or with the objective.
    #[error("{}", abridged(.0, MOST_SHOWN))]
    Unsupported(String),

    /// A checkpoint is damaged or belongs to another run.
    #[error("the checkpoint is refused: {}", abridged(.0, MOST_SHOWN))]
    Checkpoint(String),

    /// A file could not be read or written.
    #[error("{path}: {source}")]
    #[non_exhaustive]
    Io { path: String, source: std::io::Error },

    /// A failure in the caller's own objective or solver.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    pub(crate) fn not_finite(what: &'static str, value: f64, place: Place) -> Self {
        Self::NotFinite { what, value, place, point: None }
    }

    /// The place in the data that the error points at, if any.
    pub fn place(&self) -> Place {
        match self {
            Self::NotFinite { place, .. }
            | Self::NegativeWeight { place, .. }
            | Self::PositiveEntry { place, .. }
            | Self::OutOfRange { place, .. }
            | Self::NotPositiveSemidefinite { place, .. } => *place,
            _ => Place::default(),
        }
    }

    fn place_mut(&mut self) -> Option<&mut Place> {
        match self {
            Self::NotFinite { place, .. }
            | Self::NegativeWeight { place, .. }
            | Self::PositiveEntry { place, .. }
            | Self::OutOfRange { place, .. }
            | Self::NotPositiveSemidefinite { place, .. } => Some(place),
            _ => None,
        }
    }

    /// Takes the place out of the error, for a front end that names it in its own terms.
    #[cfg(feature = "cli")]
    pub(crate) fn take_place(&mut self) -> Place {
        self.place_mut().map(std::mem::take).unwrap_or_default()
    }

    /// For a value that belongs to an element, and is no part of its row.
    pub(crate) fn without_column(mut self) -> Self {
        if let Some(place) = self.place_mut() {
            place.column = None;
        }
        self
    }

    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported(reason.into())
    }

    pub(crate) fn io(path: &std::path::Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { path: path.display().to_string(), source }
    }
}

/// Checks a parameter. State what `holds` positively, so that NaN fails it.
pub(crate) fn require(holds: bool, name: &'static str, range: &str, value: impl fmt::Display) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::InvalidParameter { name, reason: format!("must be {range}, not {value}") })
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, "positive and finite", value)
}

pub(crate) fn require_non_negative(name: &'static str, value: f64) -> Result<()> {
    require(value >= 0.0 && value.is_finite(), name, "finite and at least 0", value)
}

pub(crate) fn require_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::SizeMismatch { what, expected, found }) }
}

pub(crate) fn require_known(id: usize, len: usize) -> Result<()> {
    if id < len { Ok(()) } else { Err(Error::UnknownElement { id, len }) }
}

pub(crate) fn finite(what: &'static str, value: f64, place: Place) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(Error::not_finite(what, value, place)) }
}

fn at_the_point(point: Option<&str>) -> String {
    point.map_or_else(String::new, |point| format!(" at the point {point}"))
}
