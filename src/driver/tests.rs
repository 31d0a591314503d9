//! What only the crate itself can test of a compiled model.

use super::proofs;
use super::table::OfflineMethod;
use crate::fault::Fault;
use crate::feasible::LinearConstraint;
use crate::model::CompiledModel;
use crate::multilinear::Partition;
use crate::objective::{AnyObjective, Features, WithCost};
use crate::{Algorithm, Options, Rows, generate, maximize};

#[test]
fn the_last_gate_withholds_an_answer_that_breaks_a_lost_constraint() {
    let rows = generate::features(4, 6, 0.8, 0).unwrap();
    let pair = Rows::dense(1, 4, vec![1.0, 1.0, 0.0, 0.0]).unwrap();
    let limited = [
        (Options::new().weights(&[1.0, 2.0, 1.0, 2.0]).total(2.0), "the total"),
        (Options::new().groups(Partition::new([0, 0, 1, 1], [2, 1]).unwrap()), "a group's capacity"),
        (Options::new().constraints(LinearConstraint::new(pair, &[1.0], &[1.0]).unwrap()), "row 0"),
    ];
    for (options, name) in limited {
        let options = options.discrete(true);
        Fault::plant(None);
        assert!(maximize(&Features::new(), &rows, &options).is_ok());
        Fault::plant(Some(Fault::LostConstraint));
        let error = maximize(&Features::new(), &rows, &options).unwrap_err().to_string();
        assert!(error.contains("last check") && error.contains(name), "{error}");
    }
}

#[test]
fn the_last_gate_withholds_a_value_above_its_bound() {
    let rows = generate::features(30, 6, 0.8, 0).unwrap();
    let objective = WithCost::new(Features::new(), 0.3).unwrap();
    let options = Options::new().k(5).algorithm(Algorithm::Offline).bound(true).threads(1);
    assert!(maximize(&objective, &rows, &options).is_ok());
    Fault::plant(Some(Fault::LowLagrangian));
    let error = maximize(&objective, &rows, &options).unwrap_err().to_string();
    assert!(error.contains("is above the bound"), "{error}");
}

#[test]
fn a_compiled_model_gives_the_same_answer_each_time_it_is_solved() {
    let rows = generate::features(40, 6, 0.8, 0).unwrap();
    let options = Options::new().k(4).total(2.0).bound(true);
    let model = CompiledModel::new(AnyObjective::new(Features::new()), &rows, &options).unwrap();
    let expected = maximize(&Features::new(), &rows, &options).unwrap();
    for _ in 0..2 {
        assert_eq!(proofs::solve(&model, &rows, OfflineMethod::Amounts).unwrap(), expected);
    }
}
