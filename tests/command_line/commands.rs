use crate::*;

#[test]
fn the_helps_examples_run_and_evaluate_agrees_with_each() {
    let folder = Folder::new();
    let help =
        text(&folder.run("maximize --help").stdout).replace("examples/data/", "@").replace("\\\n      ", "");
    let examples: Vec<&str> =
        help.lines().filter_map(|line| line.strip_prefix("  drsub maximize ")).collect();
    assert_eq!(examples.len(), 13);
    for example in examples {
        let found = folder.json(&format!("maximize {example} --output r.json"));
        assert!(number(&found, "value") != 0.0 && found["status"] == "complete");
        let flags = example.replace(" -k", " --k");
        let instance: Vec<&str> = flags
            .split(" --")
            .filter(|flag| {
                !["k ", "algorithm", "bound", "total", "upper", "gap", "exactly"]
                    .iter()
                    .any(|name| flag.starts_with(name))
            })
            .collect();
        assert_eq!(
            folder.json(&format!("evaluate {} --point r.json", instance.join(" --")))["value"],
            found["value"],
            "{example}"
        );
    }
}

#[test]
fn evaluate_refuses_a_point_that_does_not_fit() {
    let refuses = |solution: &str, part: &str| {
        Folder::with("p", format!("{{\"solution\": {solution}}}")).fails(
            "evaluate cut @network.txt --point p",
            1,
            &[part],
        );
    };
    refuses(r#"[{"id": "nobody", "x": 1}]"#, "nobody");
    refuses(r#"[{"id": "3", "x": 1.5}]"#, "1.5");
    refuses(r#"[{"id": "3", "x": 1}, {"id": 3, "x": 1}]"#, "twice");
    refuses("7", "line 1");
}

#[test]
fn bad_usage_exits_with_2_and_names_the_cause() {
    let cases = [
        ("features @topics.csv --algorithm stream", "k"),
        ("features @topics.csv -k 0", "at least 1"),
        ("features @topics.csv -k 2 --epsilon -0.1", "epsilon"),
        ("features @topics.csv -k 2 --cost NaN", "cost"),
        ("features @topics.csv -k 2 --exponent 0.5", "does not apply"),
        ("features @topics.csv -k 2 --directed", "graphs"),
        ("features @topics.csv --total -1", "total"),
        ("features @topics.csv --algorithm double-greedy -k 2", "no k"),
        ("features @topics.csv -k 2 --algorithm offline --checkpoint c", "stream"),
        ("features @topics.csv -k 2 --time-limit -1", "time limit"),
        ("log-det @sensors.csv -k 2 --gamma 1", "gamma"),
        ("revenue @network.txt -k 2 --offline guided", "discrete"),
        ("revenue @network.txt -k 2 --lower 0.9 --upper 0.1", "box"),
        ("nothing @network.txt -k 2", "revenue"),
    ];
    for (arguments, part) in cases {
        Folder::new().fails(&format!("maximize {arguments}"), 2, &[part]);
    }
}

#[test]
fn threads_and_pipes_do_not_change_the_result() {
    let (folder, run) = (Folder::new(), "maximize log-det @sensors.csv -k 8 --cost 1");
    let expected = folder.json(&format!("{run} --threads 1"));
    assert_eq!(folder.json(&format!("{run} --threads 3")), expected);
    let input = std::fs::File::open(project("examples/data/sensors.csv")).unwrap();
    let piped =
        folder.command("maximize log-det - -k 8 --cost 1 --bound --json").stdin(input).output().unwrap();
    let (once, twice): (Value, _) =
        (serde_json::from_slice(&piped.stdout).unwrap(), folder.json(&format!("{run} --bound")));
    assert!(answer(&once) == answer(&expected) && text(&piped.stderr).contains("single pass"));
    assert!(
        number(&expected, "value") <= number(&twice, "upper_bound")
            && number(&twice, "upper_bound") < number(&once, "upper_bound")
    );
}

#[test]
fn candidates_stream_against_fixed_clients() {
    let (folder, run) = (
        Folder::new(),
        "maximize facility-location @sensors.csv -k 4 --kernel rbf --gamma 0.2 --standardize",
    );
    assert_eq!(answer(&folder.json(&format!("{run} --clients @sensors.csv"))), answer(&folder.json(run)));
    let folder = Folder::with("clients", "0,0\n10,0\n");
    folder.write("sites", "5,5\n0,1\n10,0\n");
    let found = folder.json("maximize facility-location sites -k 2 --kernel rbf --gamma 1 --clients clients");
    assert!(
        ids(&found) == ["1", "2"]
            && approx::abs_diff_eq!(number(&found, "value"), 1.0 + (-1f64).exp(), epsilon = 1e-12)
    );
}

#[test]
fn given_elements_groups_and_boxes_reach_the_solver() {
    let folder = Folder::with("t", "name,a,b\nsmall,1,0\nbig,16,0\nnext,9,0\nother,0,4\n");
    folder.write("groups", "id,group\nsmall,x\nbig,y\nnext,y\nother,y\n");
    let run = |flags: &str| folder.json(&format!("maximize features t --id-column name {flags}"));
    assert_eq!(ids(&run("-k 2")), ["big", "other"]);
    assert_eq!(
        run("-k 2 --given small=0.5")["solution"],
        serde_json::json!([{"id": "small", "x": 0.5}, {"id": "big", "x": 1.0}])
    );
    assert_eq!(ids(&run("--groups groups --capacity 1 --discrete")), ["small", "big"]);
    assert_eq!(number(&run("-k 1 --upper 4"), "value"), 8.0);
    approx::assert_abs_diff_eq!(number(&run("--total 1"), "value"), 20f64.sqrt(), epsilon = 1e-4);
}

#[test]
fn slips_in_a_groups_file_are_named() {
    let folder = Folder::with("t", "1,0\n0,4\n9,0\n");
    let command = "maximize features t --groups groups --capacity 1 --discrete";
    folder.write("groups", "0,north\n1,North.\n2,north\n");
    let found = folder.json(command);
    assert_eq!(ids(&found), ["1", "2"]);
    assert_eq!(found["notes"][0], r#"groups, line 2: "north" and "North." are two groups"#);
    folder.write("groups", "north,0\nsouth,1\nnorth,2\n");
    assert_eq!(ids(&folder.json(command)), ["1", "2"]);
    folder.write("groups", "0,north\n1,south\n0,south\n");
    folder.fails(command, 1, &["line 3", "\"0\"", "another group"]);
}

#[test]
fn check_and_verify_report_by_their_exit_status() {
    let folder = Folder::new();
    let fine = folder.run("check revenue @network.txt");
    assert!(
        fine.status.success()
            && text(&fine.stdout).contains("no violation found in 2000 trials")
            && text(&fine.stdout).contains("F({")
    );
    let negative = folder.run("check cut @network.txt --cost 3 --json");
    let found: Value = serde_json::from_slice(&negative.stdout).unwrap();
    assert!(
        negative.status.code() == Some(1)
            && found["non_negative"]["witness"]["values"][0].as_f64() < Some(0.0)
    );

    let claims =
        &folder.json("verify --claim lemma-3 --claim appendix-a --trials 50 --plot slack.svg")["claims"];
    assert!(
        claims[0]["status"] == "holds"
            && claims[1]["status"] == "refuted"
            && text(&folder.read("slack.svg")).contains("appendix-a")
    );
    assert!(!text(&folder.read("slack.svg")).contains("e-1"), "the tick at zero reads 0");
    let replayed = folder.json(&format!(
        "verify --claim lemma-3 --replay {}",
        claims[0]["witness"]["instance"].as_str().unwrap()
    ));
    assert_eq!(replayed["claims"][0]["min_slack"], claims[0]["min_slack"]);
    assert_eq!(folder.run("verify --trials 1 --search 0").status.code(), Some(1));
    folder.fails("verify --claim lemma-99", 2, &["lemma-99"]);
    assert!(text(&folder.run("completions bash").stdout).contains("--thesis-parameters"));
}
