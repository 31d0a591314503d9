//! Checks that need the sieve's insides, or a planted fault to show that they can fail.

use super::screening::Batch;
use crate::fault::Fault;
use crate::methods::Offline;
use crate::objective::*;
use crate::{Options, Rows, Stream, generate};

fn screened_objectives() -> Vec<(AnyObjective<'static>, Rows<'static>)> {
    let features = generate::features(4000, 12, 0.3, 0).unwrap();
    let clusters = generate::clusters(4000, 12, 9, 0).unwrap();
    let sum = WeightedSum::new().plus(2.0, Features::new()).unwrap();
    let costs = (0..4000).map(|id| f64::from(id % 7) / 2.0);
    vec![
        (AnyObjective::new(Features::new()), features.clone()),
        (
            AnyObjective::new(sum.plus(0.5, LogDet::new(Kernel::linear(), 1.0).unwrap()).unwrap()),
            features.clone(),
        ),
        (
            AnyObjective::new(WithCost::per_element(Features::new(), costs.collect::<Vec<_>>()).unwrap()),
            features.clone(),
        ),
        (AnyObjective::new(WithCost::new(Features::new(), 2.0).unwrap()), features),
        (AnyObjective::new(LogDet::new(Kernel::linear(), 1.0).unwrap()), clusters.clone()),
        (AnyObjective::new(LogDet::new(Kernel::rbf(0.01).unwrap(), 0.3).unwrap()), clusters),
    ]
}

fn stream<'a>(objective: &AnyObjective<'a>) -> Stream<'a> {
    Stream::new(objective.clone(), &Options::new().k(9).threads(1)).unwrap()
}

#[test]
fn each_screen_runs_and_rejects_nearly_every_pair() {
    for (objective, rows) in screened_objectives() {
        let mut stream = stream(&objective);
        stream.push_batch(&rows).unwrap();
        let objective = &stream.sieve.stepper.objective;
        let weights = &stream.weights(&stream.presolved);
        let batch = Batch { rows: &rows, first_id: None, objective, weights };
        let frozen = stream.sieve.freeze();
        assert!(
            stream.sieve.vectorized(&frozen, batch, 0..rows.len()).is_some(),
            "{}",
            objective.fingerprint()
        );
        let hits = stream.sieve.screen(&frozen, batch, 0..rows.len(), stream.workers()).unwrap();
        assert!(20 * hits.pairs.len() < frozen.len() * rows.len(), "{}", objective.fingerprint());
    }
}

#[test]
fn a_screen_that_rejects_too_much_changes_the_solutions() {
    for (objective, rows) in screened_objectives() {
        let mut plain = stream(&objective);
        for element in rows.iter() {
            plain.push(element).unwrap();
        }
        for fault in [None, Some(Fault::EagerScreen)] {
            Fault::plant(fault);
            let mut screened = stream(&objective);
            screened.push_batch(&rows).unwrap();
            assert_eq!(screened.rungs() == plain.rungs(), fault.is_none(), "{}", objective.fingerprint());
        }
    }
}

#[test]
fn the_one_pass_bound_counts_the_elements_that_were_discarded() {
    for (k, fault) in [3, 6].into_iter().flat_map(|k| [(k, None), (k, Some(Fault::ForgottenElements))]) {
        // Beside the first row the others are too weak to keep, yet the last ones add up.
        let len = 400 + k;
        let entry = |id: usize| {
            if id == 0 {
                (0, 0, 1.0)
            } else if id < 400 {
                (id, 1, 0.02)
            } else {
                (id, id, 0.02)
            }
        };
        let rows = Rows::from_triplets(len, len, (0..len).map(entry)).unwrap();
        let options = Options::new().k(k).low_memory(true).offline(Offline::Greedy).bound(true).threads(1);
        Fault::plant(fault);
        let mut stream = Stream::new(FacilityLocation::new(), &options).unwrap();
        stream.push_batch(&rows).unwrap();
        let found = stream.result().unwrap();
        let optimum = 1.0 + 0.02 * (k - 1) as f64;
        assert!(found.value < optimum - 0.01 && found.elements_stored < 400);
        assert_eq!(found.upper_bound.unwrap() >= optimum, fault.is_none(), "{found:?}");
    }
}
