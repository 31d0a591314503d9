use crate::*;

const EDGES: &str = "1,2,0.5\n1,3,2\n2,3,1.25\n3,4,3\n4,5,0.75\n5,1,1\n2,6,4\n";
const RUN: &str = "maximize revenue g -k 2 --cost 1";

#[test]
fn every_form_of_an_edge_list_gives_the_clean_files_answer() {
    let (clean, spaced) = (Folder::with("g", EDGES).json(RUN), EDGES.replace(',', " "));
    let reordered: String =
        EDGES.lines().map(|line| line.split(',').rev().collect::<Vec<_>>().join(",") + "\n").rev().collect();
    let indexed: String = EDGES.lines().enumerate().map(|(row, line)| format!("{row},{line}\n")).collect();
    let others = [
        ("Gset", format!("6 7 \n{spaced}")),
        ("KONECT", format!("% sym posweighted\n% 7 6 6\n{}", spaced.replace('\n', " 1700000000\n"))),
        ("Matrix Market", format!("%%MatrixMarket matrix coordinate real symmetric\n6 6 7\n{spaced}")),
        ("columns by name", format!("Weight,TO,From\n{reordered}")),
        ("an index", format!(",source,target,weight\n{indexed}")),
        ("a loop and a lighter repeat", format!("{EDGES}3,3,9\n3,1,1\n")),
    ];
    let headed = dialects(&format!("Source,Target,Weight\n{EDGES}"));
    for (name, bytes) in
        [dialects(EDGES), headed, others.map(|(name, text)| (name, text.into())).into()].concat()
    {
        let output = Folder::with("g", &bytes).run(&format!("{RUN} --json"));
        let found = serde_json::from_slice(&output.stdout).unwrap_or(Value::Null);
        assert_eq!(answer(&found), answer(&clean), "{name}: {}\n{}", text(&output.stderr), text(&bytes));
    }
}

#[test]
fn labels_in_any_script_stay_as_they_are() {
    let star = "Ἀθῆναι,007\nἈθῆναι,\"New York\"\nἈθῆναι,東京\nשלום,Ἀθῆναι\n";
    for form in [star.into(), format!("from,to\n{star}"), star.replace(',', "\t").replace('"', "")] {
        let found = Folder::with("g", form).json("maximize cut g -k 1");
        assert_eq!(
            (ids(&found), number(&found, "value"), number(&found, "elements_seen")),
            (vec!["Ἀθῆναι"], 4.0, 5.0)
        );
    }
}

#[test]
fn direction_comes_from_the_header_unless_a_flag_overrides_it() {
    let value = |header: &str, flags: &str| {
        number(
            &Folder::with("g", format!("{header}2 1\n3 1\n")).json(&format!("maximize cut g -k 1 {flags}")),
            "value",
        )
    };
    for header in [
        "# Directed graph: g\n",
        "#\u{a0}Directed\u{a0}graph\n",
        "% asym unweighted\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n",
    ] {
        assert_eq!([value(header, ""), value(header, "--undirected")], [1.0, 2.0]);
    }
    assert_eq!([value("", ""), value("# Undirected graph\n", ""), value("", "--directed")], [2.0, 2.0, 1.0]);
}

#[test]
fn repeated_arcs_and_loops_follow_their_rule_with_a_note() {
    let folder = Folder::with("g", "a b 2\na b 5\na b 3\na a 9\n");
    for (flags, value) in [("", 5.0), ("--duplicates sum", 10.0), ("--duplicates last", 3.0)] {
        let found = folder.json(&format!("maximize cut g -k 1 --directed {flags}"));
        assert!(number(&found, "value") == value && found["notes"].as_array().unwrap().len() == 2);
    }
    // Sources and targets of coverage are apart, so "1 1" is no loop.
    assert_eq!(number(&Folder::with("g", "1 1\n1 2\n2 1\n").json("maximize coverage g -k 1"), "value"), 2.0);
}

#[test]
fn a_grouped_file_streams_to_the_same_answer_or_is_refused() {
    let folder = Folder::with("g", "1 2\n2 3\n1 3\n");
    for run in
        ["maximize revenue @network.txt -k 6 --cost 2", "maximize budget @ratings.txt -k 6 --scale 0.1"]
    {
        assert_eq!(answer(&folder.json(&format!("{run} --grouped")))[..2], answer(&folder.json(run))[..2]);
    }
    folder.fails("maximize cut g -k 1 --grouped --directed", 1, &["line 3", "comes again"]);
    folder.fails("maximize cut g -k 1 --grouped", 2, &["--directed"]);
}

#[test]
fn a_bad_edge_is_an_error_with_its_place() {
    let cases = [
        ("1 2 1\n2 3 -1\n", &["line 2, column 3", "not submodular"][..]),
        ("1 2 1\n2 3 NaN\n", &["line 2, column 3"]),
        ("1 2 1\n1 3 1\n2 3\n", &["line 3, column 3", "ragged"]),
        ("4 3\n1 2 1\n2 3 1\n", &["line 1", "truncated"]),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", &["line 1", "truncated"]),
        ("4000000000 2\n1 2 1\n2 3 1\n", &["4000000000", "limit"]),
        ("3 4\n1 2\n2 3\n1 3\n2 1\n", &["line 1", "--header"]),
        ("% bip unweighted\n1 1\n", &["two kinds"]),
    ];
    for (graph, parts) in cases {
        Folder::with("g", graph).fails("maximize cut g -k 1", 1, parts);
    }
    Folder::with("g", "1 2 0.5\n1 3 1\n").fails(
        "maximize budget g -k 1",
        1,
        &["line 2, column 3", "goes in demand"],
    );
    assert_eq!(
        Folder::with("g", "1 2 1\n2 3 x\n3 4 1\n").json("maximize cut g -k 1 --skip-invalid")["rows_skipped"],
        1
    );
}
