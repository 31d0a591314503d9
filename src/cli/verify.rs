//! `drsub verify`.

use std::fmt::Write;

use super::arguments::Verify;
use super::console::{self, Console, Working, rounded};
use super::{Failure, Outcome, plot};
use crate::verify::{Finding, Verdict, Verification};

pub(super) fn run(arguments: &Verify) -> Outcome {
    arguments.plot.iter().try_for_each(|path| console::check_destination(path, &[]))?;
    let mut verification =
        Verification::new().trials(arguments.trials).search(arguments.search).seed(arguments.seed);
    verification = arguments.claim.iter().fold(verification, |verification, id| verification.claim(id));
    verification =
        arguments.replay.iter().fold(verification, |verification, instance| verification.replay(instance));
    let working = Working(Console::new());
    working.0.begin("verifying", None);
    let findings = verification.run()?;
    drop(working);

    if !arguments.plot.as_deref().is_some_and(console::is_standard_output) {
        if arguments.json {
            console::print(&console::json(&std::collections::BTreeMap::from([("claims", &findings)])))?;
        } else {
            console::print(table(&findings, !arguments.claim.is_empty()).as_bytes())?;
        }
    }
    if let Some(path) = &arguments.plot {
        let bar = |finding: &Finding| {
            (finding.id.clone(), finding.min_slack.unwrap_or(0.0), finding.status != Verdict::Holds)
        };
        let bars: Vec<plot::Bar> = findings.iter().map(bar).collect();
        let svg = plot::bar_chart(
            "The least slack of each claim",
            "share of the optimum, or of a count's bound",
            &bars,
        )?;
        console::write(path, svg.as_bytes())?;
    }
    // One replayed case need not meet every premise, nor refute every wrong step.
    let is_fine = |finding: &Finding| {
        finding.status == finding.expected
            || (arguments.replay.is_some() && finding.status != Verdict::Refuted)
    };
    if findings.iter().all(is_fine) { Ok(()) } else { Err(Failure::Check) }
}

fn table(findings: &[Finding], shows_every_witness: bool) -> String {
    let width = findings.iter().map(|finding| finding.id.len()).max().unwrap_or(0).max(5);
    let mut text = format!("{:width$}  status    cases  least slack  statement\n", "claim");
    for Finding { id, statement, status, cases, min_slack, witness, .. } in findings {
        let slack = min_slack
            .map_or("-".into(), |slack| format!("{:.6}", if slack.abs() < 5e-7 { 0.0 } else { slack }));
        let mut line = |line: String| writeln!(text, "{line}").expect("writing to memory cannot fail");
        line(format!("{id:width$}  {:8}  {cases:5}  {slack:>11}  {statement}", status.name()));
        if let Some(witness) = witness
            && (shows_every_witness || *status == Verdict::Refuted)
        {
            line(format!(
                "    left {}, right {}, on {}",
                rounded(witness.left),
                rounded(witness.right),
                witness.description
            ));
            line(format!("    drsub verify --claim {id} --replay {}", witness.instance));
        }
    }
    let surprises: Vec<&str> = findings
        .iter()
        .filter(|finding| finding.status != finding.expected)
        .map(|finding| &*finding.id)
        .collect();
    text + &if surprises.is_empty() {
        "\nEach claim has the status expected of it.\n".into()
    } else {
        format!("\nNot as a full run expects: {}\n", surprises.join(", "))
    }
}
