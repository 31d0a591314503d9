//! Claims fail on a sieve with a planted defect. Only tests inside the crate can plant one.

use super::{Verdict, Verification};
use crate::fault::Fault;

fn assert_refutes(fault: Fault, ids: &[&str]) {
    let sound = ids.iter().fold(Verification::new().trials(300).search(30), |run, id| run.claim(id));
    for (verification, verdict) in
        [(Verification { fault: Some(fault), ..sound.clone() }, Verdict::Refuted), (sound, Verdict::Holds)]
    {
        for finding in verification.run().unwrap() {
            assert_eq!(finding.status, verdict, "{} under {fault:?}", finding.id);
        }
    }
}

#[test]
fn a_threshold_too_low_refutes_the_claims_on_full_solutions() {
    assert_refutes(Fault::LowThreshold, &["lemma-3", "lemma-10", "lemma-21", "lemma-31"]);
}

#[test]
fn a_threshold_too_high_refutes_the_claims_on_rejections() {
    assert_refutes(
        Fault::HighThreshold,
        &[
            "lemma-5",
            "lemma-6",
            "corollary-7",
            "theorem-9",
            "lemma-24",
            "lemma-35",
            "lemma-36",
            "theorem-39",
            "lemma-45",
        ],
    );
}

#[test]
fn overlapping_solutions_refute_the_claims_that_need_disjoint_ones() {
    assert_refutes(Fault::OverlappingSolutions, &["lemma-5", "lemma-35", "lemma-45"]);
}

#[test]
fn a_ratio_too_large_refutes_the_claims_on_the_reported_ratio() {
    let ids = ["tight-parameters", "tight-parameters-sets", "tight-parameters-multilinear", "grid-ratio"];
    assert_refutes(Fault::InflatedRatio, &ids);
}

#[test]
fn a_low_lagrangian_bound_refutes_the_claim_on_bounds() {
    assert_refutes(Fault::LowLagrangian, &["upper-bounds"]);
}

#[test]
fn a_stream_that_hides_what_it_stores_refutes_theorem_49_at_every_size() {
    let mut sizes = std::collections::HashSet::new();
    for trial in 0..400 {
        let run = Verification { fault: Some(Fault::HiddenBuffer), ..Verification::new() };
        let finding = run.claim("theorem-49").replay(&format!("0-{trial}")).run().unwrap().remove(0);
        assert_eq!(finding.status, Verdict::Refuted, "{:?}", finding.witness);
        sizes.insert(finding.witness.unwrap().description);
    }
    assert!(sizes.len() >= 55, "{}", sizes.len());
}

#[test]
fn a_wrong_threshold_or_ratio_refutes_the_claims_on_prices() {
    for fault in [Fault::LowThreshold, Fault::HighThreshold, Fault::InflatedRatio] {
        assert_refutes(fault, &["total-ratio", "total-ratio-sets", "cost-ratio"]);
    }
}
