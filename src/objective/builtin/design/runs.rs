//! Runs that yield several rows each. An element has its rows side by side, and its amount goes to all of them.

use crate::data::Element;
use crate::error::Result;
use crate::objective::builtin::log_det::LogDetState;
use crate::objective::structure::{GainError, Linearization, Private};
use crate::objective::{LogDet, Objective, Properties};

/// Adding a row to a state takes about this many times as long as its gain.
const GAINS_PER_ADDITION: f64 = 4.0;

pub(super) struct Runs {
    /// The design on single rows.
    pub rows: LogDet<'static>,
    pub width: usize,
}

impl Runs {
    fn rows_of<'e>(&self, run: Element<'e>) -> impl ExactSizeIterator<Item = Element<'e>> + use<'e> {
        run.values().chunks_exact(self.width).map(move |row| Element::dense(run.id(), row))
    }

    fn row_members<'e>(&self, members: &[(Element<'e>, f64)]) -> Vec<(Element<'e>, f64)> {
        members.iter().flat_map(|&(run, amount)| self.rows_of(run).map(move |row| (row, amount))).collect()
    }

    /// The gain of a run, and the state after it.
    fn after(&self, state: &LogDetState, run: Element<'_>, amount: f64) -> (f64, LogDetState) {
        let mut state = state.clone();
        let mut gain = 0.0;
        if amount > 0.0 {
            for row in self.rows_of(run) {
                gain += self.rows.gain(&state, row, amount);
                self.rows.add(&mut state, row, amount);
            }
        }
        (gain, state)
    }
}

impl Objective for Runs {
    type State = LogDetState;

    fn empty(&self) -> LogDetState {
        self.rows.empty()
    }

    fn value(&self, state: &LogDetState) -> f64 {
        self.rows.value(state)
    }

    fn gain(&self, state: &LogDetState, run: Element<'_>, amount: f64) -> f64 {
        self.after(state, run, amount).0
    }

    /// The slope of ln det M along a run A is tr(A·M⁻¹·Aᵀ), the sum of its rows' slopes.
    fn tangent(&self, state: &LogDetState, run: Element<'_>, amount: f64) -> Option<(f64, f64)> {
        let (gain, after) = self.after(state, run, amount);
        let slopes = self.rows_of(run).map(|row| Some(self.rows.tangent(&after, row, 0.0)?.1));
        Some((gain, slopes.sum::<Option<f64>>()?))
    }

    fn add(&self, state: &mut LogDetState, run: Element<'_>, amount: f64) {
        for row in self.rows_of(run) {
            self.rows.add(state, row, amount);
        }
    }

    fn properties(&self) -> Properties {
        Properties { uses_memo: false, addition_surcharge: 0, ..self.rows.properties() }
    }

    fn value_at_once(&self, members: &[(Element<'_>, f64)], private: Private) -> Option<f64> {
        self.rows.value_at_once(&self.row_members(members), private)
    }

    fn linearize(
        &self,
        members: &[(Element<'_>, f64)],
        private: Private,
    ) -> Option<Box<dyn Linearization + '_>> {
        let of_rows = self.rows.linearize(&self.row_members(members), private)?;
        Some(Box::new(OfRuns { runs: self, of_rows }))
    }

    fn true_value(&self, members: &[(Element<'_>, f64)], private: Private) -> Result<Option<f64>> {
        self.rows.true_value(&self.row_members(members), private)
    }

    fn gain_error(&self, run: Element<'_>, amount: f64, _support: usize) -> GainError {
        GainError(self.rows_of(run).map(|row| self.rows.gain_error(row, amount, self.width).0).sum())
    }

    fn gain_nanoseconds(&self, run: Element<'_>, _support: usize) -> f64 {
        self.rows_of(run).map(|row| GAINS_PER_ADDITION * self.rows.gain_nanoseconds(row, self.width)).sum()
    }
}

struct OfRuns<'r> {
    runs: &'r Runs,
    of_rows: Box<dyn Linearization + 'r>,
}

impl Linearization for OfRuns<'_> {
    fn value(&self) -> f64 {
        self.of_rows.value()
    }

    fn slopes(&self, runs: &[Element<'_>], slopes: &mut [f64]) {
        let rows: Vec<Element<'_>> = runs.iter().flat_map(|&run| self.runs.rows_of(run)).collect();
        let mut of_rows = vec![0.0; rows.len()];
        self.of_rows.slopes(&rows, &mut of_rows);

        let mut of_rows = of_rows.into_iter();
        for (&run, slope) in runs.iter().zip(slopes) {
            *slope = of_rows.by_ref().take(self.runs.rows_of(run).len()).sum();
        }
    }
}
