//! Claims fail on a sieve with a planted defect. Only tests inside the crate can plant one.

use super::runs::Fault;
use super::{Verdict, Verification};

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
    assert_refutes(Fault::Threshold(0.2), &["lemma-3", "lemma-10", "lemma-21", "lemma-31"]);
}

#[test]
fn a_threshold_too_high_refutes_the_claims_on_rejections() {
    assert_refutes(
        Fault::Threshold(4.0),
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
    assert_refutes(Fault::Overlap, &["lemma-5", "lemma-35", "lemma-45"]);
}
