use drsub::Rows;
use drsub::objective::{Function, Objective, Properties};
use drsub::verify::{Finding, Verdict, Verification, check};

use crate::formulas::{NAMES, instance};

fn refuted(objective: &impl Objective, len: usize) -> Vec<String> {
    let findings = Verification::new().on(objective, &Rows::indices(len)).trials(60).search(0).run().unwrap();
    findings
        .into_iter()
        .filter(|finding| finding.status == Verdict::Refuted)
        .map(|finding| finding.id)
        .collect()
}

#[test]
fn every_claim_has_its_expected_status_on_enough_cases() {
    let findings = Verification::new().search(10).run().unwrap();
    let numbers: Vec<u32> =
        findings.iter().filter_map(|finding| finding.id.split_once('-')?.1.parse().ok()).collect();
    assert_eq!(numbers, (1..=49).collect::<Vec<_>>());
    for Finding { id, status, cases, split_cases, .. } in &findings {
        let is_wrong = ["lemma-45-step", "lemma-36-step", "appendix-a"].contains(&id.as_str());
        assert!(*status == if is_wrong { Verdict::Refuted } else { Verdict::Holds } && *cases >= 20, "{id}");
        let uses_b = ["lemma-5", "lemma-6", "lemma-24", "lemma-26", "lemma-35", "lemma-36", "lemma-45"]
            .contains(&id.as_str());
        assert!(!uses_b || *split_cases >= 20, "{id}");
    }
}

#[test]
fn the_search_shrinks_the_slack_and_its_witness_replays() {
    let run =
        |search| Verification::new().claim("lemma-3").trials(20).search(search).run().unwrap().remove(0);
    let (plain, searched) = (run(0), run(200));
    assert!(searched.min_slack < plain.min_slack && searched.cases == plain.cases);
    let replayed = Verification::new()
        .claim("lemma-3")
        .replay(&searched.witness.as_ref().unwrap().instance)
        .run()
        .unwrap()
        .remove(0);
    assert_eq!((replayed.min_slack, replayed.witness), (searched.min_slack, searched.witness));
    assert!(
        Verification::new().claim("lemma-99").run().is_err()
            && Verification::new().replay("x").run().is_err()
    );
}

#[test]
fn a_sound_objective_passes_and_unsound_ones_are_refuted() {
    assert_eq!(refuted(&instance("quadratic", 10, 0).as_closure(), 10), Vec::<String>::new());
    let supermodular =
        refuted(&Function::new(8, |x| 0.01 * x.iter().sum::<f64>() + x.iter().sum::<f64>().powi(3)), 8);
    for id in ["theorem-1", "lemma-5", "lemma-24", "observation-34", "lemma-35", "theorem-39", "lovasz"] {
        assert!(supermodular.iter().any(|found| found == id), "{id} is not among {supermodular:?}");
    }
    let negative =
        refuted(&Function::new(8, |x| 3.0 * x.iter().sum::<f64>() - x.iter().sum::<f64>().powi(2)), 8);
    for id in ["lemma-4", "lemma-22", "corollary-33", "proposition-41"] {
        assert!(negative.iter().any(|found| found == id), "{id} is not among {negative:?}");
    }
}

#[test]
fn an_inequality_of_ones_own_holds_fails_or_is_untested() {
    let subadditive = |case: &drsub::verify::Case<'_>| {
        Ok(Some((
            case.value(&case.point(0))? + case.value(&case.point(1))?,
            case.value(&(case.point(0) | case.point(1)))?,
        )))
    };
    let findings = Verification::new()
        .inequality("subadditive", "F(x) + F(y) ≥ F(x ∨ y)", subadditive)
        .inequality("superadditive", "the reverse", |case| {
            Ok(subadditive(case)?.map(|(left, right)| (right, left)))
        })
        .inequality("vacuous", "no case has k > 100", |case| Ok((case.k() > 100).then_some((1.0, 0.0))))
        .trials(50)
        .search(5)
        .run();
    let statuses: Vec<Verdict> = findings.unwrap().iter().map(|finding| finding.status).collect();
    assert_eq!(statuses, [Verdict::Holds, Verdict::Refuted, Verdict::Untested]);
}

#[test]
fn check_passes_the_built_in_objectives_and_says_what_was_exhaustive() {
    for (name, len) in NAMES.into_iter().flat_map(|name| [(name, 5), (name, 40)]) {
        let f = instance(name, len, 1);
        let found = check(&f.objective, &f.rows, 300, 0).unwrap();
        assert!(
            found.passed
                && found.submodular.exhaustive == (len == 5)
                && !found.diminishing_returns.unwrap().exhaustive,
            "{name}"
        );
        assert_eq!(
            found.monotone.witness.is_some(),
            ["revenue", "cut", "quadratic"].contains(&name),
            "{name}"
        );
    }
}

#[test]
fn check_finds_true_witnesses() {
    // One edge of the revenue model Σ w(1 − q^xᵢ)·q^xⱼ, hidden among other elements or not.
    let model =
        |q: f64| move |x: &[f64]| (1.0 - q.powf(x[0])) * q.powf(x[1]) + (1.0 - q.powf(x[1])) * q.powf(x[0]);
    for len in [2, 30] {
        let witness = check(&Function::new(len, model(0.3)), &Rows::indices(len), 2000, 0)
            .unwrap()
            .diminishing_returns
            .unwrap()
            .witness
            .unwrap();
        let at = |point: &Vec<(usize, f64)>| {
            model(0.3)(&[0, 1].map(|id| point.iter().find(|x| x.0 == id).map_or(0.0, |x| x.1)))
        };
        let [a, raised_a, b, raised_b] = [0, 1, 2, 3].map(|index| at(&witness.points[index]));
        assert!(raised_b - b > raised_a - a + 1e-4);
        assert!(check(&Function::new(len, model(0.6)), &Rows::indices(len), 2000, 0).unwrap().passed);
    }
    let squares =
        check(&Function::of_set(|set| (set.len() as f64).powi(2) - 1.0), &Rows::indices(4), 1, 0).unwrap();
    assert!(
        squares.diminishing_returns.is_none()
            && squares.submodular.witness.is_some()
            && squares.monotone.exhaustive
    );
    assert_eq!(squares.non_negative.witness.unwrap().points, [[]]);
    let misdeclared = instance("cut", 5, 0).as_closure().declare(Properties::new().monotone());
    assert!(!check(&misdeclared, &Rows::indices(5), 10, 0).unwrap().passed);
}
