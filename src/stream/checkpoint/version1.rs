//! Format version 1. These types are frozen: a change to any of them would misread stored files.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::snapshot::Snapshot;
use crate::data::{OwnedElement, Terms};
use crate::line_search::StepRule;
use crate::stream::{ladder, parameters, progress, store};

/// How far below m a saturating ladder reached in this version.
const DEPTH: f64 = 64.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    identity: Vec<(String, String)>,
    parameters: Parameters,
    progress: Progress,
    origin: f64,
    best_gain: f64,
    calls: u64,
    peak: usize,
    pool: Vec<Element>,
    reserved: Vec<usize>,
    solutions: Vec<Solution>,
    rungs: Vec<Rung>,
    best: f64,
    beyond_largest: f64,
    retired: usize,
    attachment: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Parameters {
    solutions_per_rung: usize,
    fraction: Option<f64>,
    threshold_constant: f64,
    spacing: f64,
    rule: Rule,
    k: usize,
    tau: Option<f64>,
    counts_origin: bool,
    bottom: Bottom,
    reserve: usize,
}

#[derive(Serialize, Deserialize)]
enum Rule {
    Whole,
    Search { tolerance: f64 },
    Grid { cells: u64 },
}

#[derive(Serialize, Deserialize)]
enum Bottom {
    Printed,
    Highest,
    Saturating,
}

/// Seen, id extent, width, look-ahead and history.
type Progress = (u64, usize, Option<usize>, usize, Vec<(u64, f64)>);
/// Id, values and columns.
type Element = (usize, Arc<[f64]>, Option<Arc<[usize]>>);
/// Members, gain and largest step.
type Solution = (Vec<(usize, f64)>, f64, f64);
/// Exponent, τ, threshold and solutions.
pub(super) type Rung = (i64, f64, f64, Vec<usize>);

impl From<Parameters> for parameters::Parameters {
    fn from(stored: Parameters) -> Self {
        let Parameters {
            solutions_per_rung,
            fraction,
            threshold_constant,
            spacing,
            k,
            tau,
            counts_origin,
            reserve,
            ..
        } = stored;
        let rule = match stored.rule {
            Rule::Whole => StepRule::Whole,
            Rule::Search { tolerance } => StepRule::Search { tolerance },
            Rule::Grid { cells } => StepRule::Grid { cells },
        };
        let bottom = match stored.bottom {
            Bottom::Printed => parameters::Bottom::Printed,
            Bottom::Highest => parameters::Bottom::Highest,
            Bottom::Saturating => parameters::Bottom::Saturating { depth: DEPTH },
        };
        Self {
            solutions_per_rung,
            fraction,
            threshold_constant,
            spacing,
            rule,
            k,
            tau,
            counts_origin,
            bottom,
            reserve,
            pricing: parameters::Pricing::Free,
        }
    }
}

impl From<parameters::Parameters> for Parameters {
    fn from(live: parameters::Parameters) -> Self {
        let parameters::Parameters {
            solutions_per_rung,
            fraction,
            threshold_constant,
            spacing,
            k,
            tau,
            counts_origin,
            reserve,
            ..
        } = live;
        let rule = match live.rule {
            StepRule::Whole => Rule::Whole,
            StepRule::Search { tolerance } => Rule::Search { tolerance },
            StepRule::Grid { cells } => Rule::Grid { cells },
        };
        let bottom = match live.bottom {
            parameters::Bottom::Printed => Bottom::Printed,
            parameters::Bottom::Highest => Bottom::Highest,
            parameters::Bottom::Saturating { .. } => Bottom::Saturating,
        };
        Self {
            solutions_per_rung,
            fraction,
            threshold_constant,
            spacing,
            rule,
            k,
            tau,
            counts_origin,
            bottom,
            reserve,
        }
    }
}

/// Parameters, rungs, the two records, and the retired solution.
pub(super) type Ladder = (Parameters, Vec<Rung>, f64, f64, usize);

pub(super) fn live_ladder((parameters, rungs, best, beyond_largest, retired): Ladder) -> ladder::Ladder {
    let rung =
        |(exponent, tau, threshold, solutions)| ladder::LiveRung { exponent, tau, threshold, solutions };
    let rungs = rungs.into_iter().map(rung).collect();
    let records = ladder::Records { best, beyond_largest };
    ladder::Ladder { parameters: parameters.into(), rungs, records, retired, empty_targets: [0; 2] }
}

pub(super) fn stored_ladder(live: &ladder::Ladder) -> Ladder {
    let rung = |rung: &ladder::LiveRung| (rung.exponent, rung.tau, rung.threshold, rung.solutions.clone());
    (
        live.parameters.into(),
        live.rungs.iter().map(rung).collect(),
        live.records.best,
        live.records.beyond_largest,
        live.retired,
    )
}

impl From<Saved> for Snapshot {
    fn from(saved: Saved) -> Self {
        let Saved {
            identity,
            origin,
            best_gain,
            calls,
            peak,
            reserved,
            best,
            beyond_largest,
            retired,
            attachment,
            ..
        } = saved;
        let (seen, id_extent, width, look_ahead, history) = saved.progress;
        let solution = |(members, gain, largest_step)| store::HeldSolution {
            members,
            gain,
            largest_step,
            ..Default::default()
        };
        Self {
            identity,
            progress: progress::Progress { seen, id_extent, width, look_ahead, history },
            origin,
            best_gain,
            calls,
            peak,
            pool: saved
                .pool
                .into_iter()
                .map(|(id, values, columns)| OwnedElement { id, values, columns, terms: Terms::USUAL })
                .collect(),
            reserved,
            buffer: None,
            originals: Vec::new(),
            solutions: saved.solutions.into_iter().map(solution).collect(),
            ladders: vec![live_ladder((saved.parameters, saved.rungs, best, beyond_largest, retired))],
            attachment,
        }
    }
}

impl From<Snapshot> for Saved {
    fn from(live: Snapshot) -> Self {
        let Snapshot { identity, origin, best_gain, calls, peak, reserved, attachment, .. } = live;
        let (parameters, rungs, best, beyond_largest, retired) = stored_ladder(&live.ladders[0]);
        let progress::Progress { seen, id_extent, width, look_ahead, history } = live.progress;
        let solution = |held: store::HeldSolution| (held.members, held.gain, held.largest_step);
        Self {
            identity,
            parameters,
            progress: (seen, id_extent, width, look_ahead, history),
            origin,
            best_gain,
            calls,
            peak,
            pool: live
                .pool
                .into_iter()
                .map(|element| (element.id, element.values, element.columns))
                .collect(),
            reserved,
            solutions: live.solutions.into_iter().map(solution).collect(),
            rungs,
            best,
            beyond_largest,
            retired,
            attachment,
        }
    }
}
