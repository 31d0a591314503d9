//! Tells an ascent that is getting somewhere from one that has stalled.

use super::line_search::StepKind;

/// A step is not idle if it halves the gap, or gains either of these shares. In a narrow valley the gap stays large
/// until the very end, so only the second shows progress there.
const USEFUL_SHARE_OF_THE_GAP: f64 = 0.02;
const USEFUL_SHARE_OF_THE_VALUE: f64 = 1e-4;

#[derive(Clone, Copy)]
struct Patience {
    /// An ascent has stalled after so many idle steps.
    idle_steps: usize,
    /// A step that has met a kink counts as so many.
    weight_of_a_kink: usize,
}

const WITH_DIFFERENCES: Patience = Patience { idle_steps: 12, weight_of_a_kink: 4 };
/// A gradient makes steps cheap enough to go on.
const WITH_A_GRADIENT: Patience = Patience { idle_steps: 20, weight_of_a_kink: 1 };
/// Near walls a smooth function is no parabola either. And its smallest amounts hold the gap open for long, though they gain little.
const NEAR_WALLS: Patience = Patience { idle_steps: 30, weight_of_a_kink: 1 };

pub(super) struct Progress {
    patience: Patience,
    /// The gap when it last got somewhere, and the steps since.
    gap: f64,
    idle_steps: usize,
    /// Line searches in a row that have found nothing.
    failures: usize,
    was_full: bool,
    /// Whether a full step has ever been followed by one that was not.
    has_relapsed: bool,
    pub has_met_a_kink: bool,
    /// Beyond its error.
    pub last_gain: Option<f64>,
}

impl Progress {
    pub fn new(has_gradient: bool) -> Self {
        Self {
            patience: if has_gradient { WITH_A_GRADIENT } else { WITH_DIFFERENCES },
            gap: f64::INFINITY,
            idle_steps: 0,
            failures: 0,
            was_full: false,
            has_relapsed: false,
            has_met_a_kink: false,
            last_gain: None,
        }
    }

    /// After a step from a point with this `gap`, where gaps are shares of `size`.
    pub fn note_step(&mut self, kind: StepKind, gain: f64, gap: f64, size: f64) {
        let is_the_first = self.last_gain.is_none();
        self.failures = 0;
        self.count(kind, gain);

        let useful_gain = (USEFUL_SHARE_OF_THE_GAP * gap).min(USEFUL_SHARE_OF_THE_VALUE * size);
        if is_the_first || gap < 0.5 * self.gap || gain > useful_gain {
            self.idle_steps = 0;
            self.gap = self.gap.min(gap);
        }
    }

    pub fn allow_for_walls(&mut self) {
        self.patience = NEAR_WALLS;
    }

    pub fn note_failure(&mut self) {
        self.failures += 1;
        self.count(StepKind::Kinked, 0.0);
    }

    fn count(&mut self, kind: StepKind, gain: f64) {
        self.has_relapsed |= self.was_full && kind != StepKind::Full;
        self.has_met_a_kink |= kind == StepKind::Kinked;
        self.was_full = kind == StepKind::Full;
        self.last_gain = Some(gain);
        self.idle_steps += if kind == StepKind::Kinked { self.patience.weight_of_a_kink } else { 1 };
    }

    pub fn has_stalled(&self) -> bool {
        self.failures > 1 || self.idle_steps > self.patience.idle_steps
    }

    /// On most functions, all steps after the first full one are full too.
    pub fn expects_a_full_step(&self) -> bool {
        self.was_full && !self.has_relapsed
    }
}
