//! Files beside the data, in the forms that people and spreadsheets save them. Each is read rightly or refused.

use crate::*;

/// The sites are worth 4, 3, 2 and 1, so that a value tells which were chosen.
const SITES: &str = "site,w,x,y,z\nAbbey,16,0,0,0\nBridge,0,9,0,0\nCastle,0,0,4,0\nDepot,0,0,0,1\n";
const RUN: &str = "maximize features sites --id-column site --discrete";

fn value_with(folder: &Folder, run: &str, side_file: impl AsRef<[u8]>) -> Result<f64, String> {
    folder.write("side", side_file);
    let output = folder.run(&format!("{run} side --json"));
    match output.status.code() {
        Some(0) => Ok(number(&serde_json::from_slice(&output.stdout).unwrap(), "value")),
        Some(1) => Err(text(&output.stderr)),
        other => panic!("status {other:?}: {}", text(&output.stderr)),
    }
}

#[track_caller]
fn all_give(folder: &Folder, run: &str, value: f64, forms: &[&str]) {
    let outcomes = forms.iter().map(|form| (form, value_with(folder, run, form)));
    let wrong: Vec<_> = outcomes.filter(|(_, outcome)| *outcome != Ok(value)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[track_caller]
fn every_dialect_gives(folder: &Folder, run: &str, value: f64, clean: &str) {
    let outcomes = dialects(clean).into_iter().map(|(name, bytes)| (name, value_with(folder, run, bytes)));
    let wrong: Vec<_> = outcomes.filter(|(_, outcome)| *outcome != Ok(value)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[track_caller]
fn all_stop(folder: &Folder, run: &str, forms: &[(&str, &str)]) {
    let outcomes = forms.iter().map(|(form, part)| (form, part, value_with(folder, run, form)));
    let wrong: Vec<_> = outcomes
        .filter(|(_, part, outcome)| !outcome.as_ref().is_err_and(|why| why.contains(**part)))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn constraints_are_read_as_people_type_and_spreadsheets_hold_them() {
    let (folder, run) = (Folder::with("sites", SITES), format!("{RUN} -k 2 --constraints"));
    every_dialect_gives(
        &folder,
        &run,
        6.0,
        "name,Depot,Bridge,Castle,Abbey,sense,rhs\nnorth,0,0.5,0,0.5,<=,0.75\nall,1,1,1,1,>=,1\n",
    );
    every_dialect_gives(&folder, &run, 6.0, "0.5,0.5,0,0,<=,0.75\n1,1,1,1,>=,1\n");
    all_give(
        &folder,
        &run,
        6.0,
        &[
            "1,1,,,<=,1\n",
            "1 1 0 0 =< 1 # not both <= 2\n",
            "1|1|0|0|<=|1\n",
            "1,1,0,0 <= 1\n1 1 1 1 <= 2\n",
            "north,1,1,0,0,<=,1\n#south,0,0,1,1,<=,2\n",
            "north: 1 1 0 0 <= 1\n",
            "# 0 0 1 1 <= 0\n#Castle:1 <= 0\n1 1 0 0 <= 1\n",
            "# Abbey and Bridge clash\n1 1 0 0 <= 1\n",
            "Limits for Abbey\n1 1 0 0 <= 1\n",
            "# Depot,Bridge,Castle,Abbey\n0,1,0,1,<=,1\n",
            "depot,BRIDGE,abbey\n0,1,1,<=,1\n",
            "Depot,Bridge,Abbey,limit\n0,1,1,<=1\n",
            "Depot,Bridge,Abbey,,\n0,1,1,'<=,1\n",
            ",Depot,Bridge,Abbey,sense,rhs\n0,0,1,1,<=,1\n",
            ",0,1,2,3,sense,rhs\n0,1,1,0,0,<=,1\n",
            "\"Depot\" \"Bridge\" \"Abbey\" \"sense\" \"rhs\"\n\"north\" 0 1 1 \"<=\" 1\n",
            "rhs,sense,Bridge,name,Abbey\n1,<=,1,north,1\n",
            "sense,limit,Bridge,Abbey,remark\n<=,1,1,1,they clash\n",
            "Limits\nname,min,Bridge,Abbey,Depot,max\nnorth,,1,1,,1\nany,1,1,1,1,\n",
            "name,Depot,Bridge,Castle,Abbey,sense,rhs\n,t,t,t,t,,t\nnorth,0,1,0,1,<=,1\n",
            "Bridge,Abbey,lb,ub\n1,1,-inf,1\n",
            "a,b,c,d\n1,1,0,0,<=,1\n",
            "$40,$40,0,0,<=,$50\n",
            "40 €;40,50 €;0;0;<=;50 €\n",
            "\"1,200\",950,0,0,<=,\"2,000\"\n",
            "50%,50%,0,0,<=,50%\n",
            "Abbey: 1 Bridge: 1 <= 1\n",
            "abbey:0,5; bridge:0,5 <= 0,75\n",
            "Abbey:1,Bridge:1,<=,1,,\n",
        ],
    );
    all_stop(
        &folder,
        &run,
        &[
            ("#DIV/0!,1,0,0,<=,1\n1,1,1,1,<=,2\n", "line 1"),
            ("1.200;950;0;0;<=;2.200\n", "--decimal"),
            ("1.200\t950\t0\t0\t<=\t2.200\n", "--decimal"),
            ("$40,€40,0,0,<=,50\n", "another currency"),
            ("1,1,0,0\n1,1,1,1,<=,2\n", "line 1"),
            ("Abbey:1 Bridge:1 < 1\n1,1,1,1,<=,2\n", "line 1"),
            ("1,1,1,1,<=,2\n1,1,0,0,1\n", "line 2"),
            ("1,1,0,0,<=,\n", "missing"),
            ("1,1,0,0,<=,1,5\n", "after the last column"),
            ("Depot,Brigde,Castle,Abbey\n0,1,0,1,<=,1\n", "\"Brigde\""),
            ("# Depot,Brigde,Castle,Abbey\n0,1,0,1,<=,1\n", "\"Brigde\""),
            ("Depot,Bridge,Abbey\n0,1,0,1,<=,1\n", "fewer ids"),
            ("Abbey,abbey\n1,1,<=,1\n", "two columns"),
            ("Abbey,Bridge,min,max\n1,1,2,1\n", "above the most"),
            ("Abbey,Bridge,min,max\n1,1,,\n", "no limit"),
        ],
    );
    folder.write("side", "name,Abbey,sense,rhs\nmuch,1,>=,2\n");
    folder.fails(&format!("{run} side"), 2, &["line 2 (\"much\")"]);
}

#[test]
fn an_id_may_begin_with_the_mark_of_a_comment() {
    let folder = Folder::with("sites", SITES.replace("Abbey", "#1").replace("Bridge", "#2"));
    let forms = ["#1:1 #2:1 <= 1\n1 1 1 1 <= 2\n", "#2,Depot,#1\n1,0,1,<=,1\n"];
    all_give(&folder, &format!("{RUN} -k 2 --constraints"), 6.0, &forms);
    let weights = "#2,950\nDepot,900\n#1,2500\nCastle,1000\n";
    all_give(&folder, &format!("{RUN} --total 2000 --weights"), 5.0, &[weights]);
    let groups = "#2,north\nDepot,south\n#1,north\nCastle,south\n";
    all_give(&folder, &format!("{RUN} --capacity 1 --groups"), 6.0, &[groups]);
}

#[test]
fn values_are_read_down_or_across_and_matched_by_label() {
    let folder = Folder::with("sites", SITES);
    for algorithm in ["offline", "stream"] {
        let run = format!("{RUN} -k 3 --algorithm {algorithm} --total 2000 --weights");
        all_give(
            &folder,
            &run,
            5.0,
            &[
                "site,rent\nDepot,$900\nBridge,$950\nAbbey,\"$2,500\"\nCastle,\"$1,000\"\n",
                "site;rent\nDepot;900,00 €\nBridge;950,00 €\nAbbey;2.500,00 €\nCastle;1.000,00 €\n",
                "Depot,900\nBridge,950\nAbbey,\"2,500\"\nCastle,\"1,000\"\n",
                ",site,rent\n0,Depot,900\n1,Bridge,950\n2,Abbey,2500\n3,Castle,1000\n",
                ",0\nDepot,900\nBridge,950\nAbbey,2500\nCastle,1000\n",
                ",rent\n0,2500\n1,950\n2,1000\n3,900\n",
                "\"rent\"\n\"Depot\" 900\n\"Bridge\" 950\n\"Abbey\" 2500\n\"Castle\" 1000\n",
                "900,depot\n950,BRIDGE\n2500,Abbey\n1000,Castle\n5,Elm\n",
                "town,site,area,weight\nA,Depot,1,900\nA,Bridge,1,950\nB,Abbey,1,2500\nC,Castle,1,1000\n",
                "Depot,Bridge,Abbey,Castle\n900,950,2500,1000\n",
                ",Depot,Bridge,Abbey,Castle\nrent,900,950,2500,1000\n",
                "2500,950,1000,900\n",
                "rent\n2500\n950\n1000\n900\n",
                "a,2500\nb,950\nc,1000\nd,900\n",
            ],
        );
        all_stop(
            &folder,
            &run,
            &[
                (
                    "Depot,900\nBrigde,950\nAbbey,2500\nCastle,1000\n",
                    "\"Bridge\" has no value, and the data has no \"Brigde\"",
                ),
                ("Depot,900\nBridge,950\nAbbey,2500\nCastle,1000\nDepot,1\n", "line 5"),
                ("Depot;900\nBridge;950\nAbbey;2.500\nCastle;1.000\n", "--decimal"),
                ("Depot,900\nBridge,950\nAbbey,2,500\nCastle,1000\n", "line 3"),
                ("Depot,900\nBridge,\nAbbey,2500\nCastle,1000\n", "line 2"),
                (
                    "site,rent,area\nDepot,900,1\nBridge,950,1\nAbbey,2500,1\nCastle,1000,1\n",
                    "name one of them weights",
                ),
                ("2500\n950\n1000\n", "3 values"),
                ("2500\n950\n1000\n900\n1\n", "5 values"),
            ],
        );
    }
    let clean = "site,rent\nDepot,900.5\nBridge,950.25\nAbbey,2500\nCastle,1000\n";
    every_dialect_gives(&folder, &format!("{RUN} --total 2000 --weights"), 5.0, clean);

    folder.write("side", "a,2500\nb,950\nc,1000\nd,900\n");
    assert!(
        folder.json(&format!("{RUN} --total 2000 --weights side"))["notes"][0]
            .to_string()
            .contains("by position")
    );
    folder.write("sites", "site,w,x,rent\nAbbey,16,0,\"$2,500\"\nBridge,0,9,$950\n");
    assert_eq!(folder.json(&format!("{RUN} --total 2000 --weights rent"))["value"], 3.0);
}

#[test]
fn one_label_does_not_stand_for_two_that_differ_in_case() {
    let folder = Folder::with("sites", "site,w,x\nelm,16,0\nElm,0,9\n");
    let run = format!("{RUN} -k 1 --cost");
    all_give(&folder, &run, 3.0, &["Elm,0\nelm,2\n"]);
    all_stop(&folder, &run, &[("Elm,0\n", "fits both")]);
}

#[test]
fn ids_of_a_column_that_is_left_out_are_not_taken_for_row_numbers() {
    let folder = Folder::with("sites", "id,w,x,y,z\n3,16,0,0,0\n2,0,9,0,0\n1,0,0,4,0\n0,0,0,0,1\n");
    let costs = "id,cost\n3,10\n2,0\n1,0\n0,0\n";
    all_stop(&folder, "maximize features sites -k 1 --cost", &[(costs, "--id-column \"id\"")]);
    all_give(
        &folder,
        "maximize features sites --id-column id -k 1 --cost",
        3.0,
        &[costs, "id,cost\n0,0\n1,0\n2,0\n3.0,10\n"],
    );

    folder.write("sites", SITES);
    let run = "maximize features sites -k 2 --discrete";
    all_stop(
        &folder,
        &format!("{run} --cost"),
        &[("Depot,0\nBridge,0\nAbbey,9\nCastle,0\n", "--id-column \"site\"")],
    );
    all_stop(
        &folder,
        &format!("{run} --constraints"),
        &[("Depot,Bridge,Castle,Abbey\n0,1,0,1,<=,1\n", "--id-column")],
    );
    all_stop(
        &folder,
        &format!("{run} --capacity 1 --groups"),
        &[("Depot,s\nBridge,n\nAbbey,n\nCastle,s\n", "--id-column")],
    );
}

#[test]
fn groups_are_told_from_ids_headers_and_other_columns() {
    let (folder, run) = (Folder::with("sites", SITES), format!("{RUN} --capacity north=1,South=1 --groups"));
    every_dialect_gives(
        &folder,
        &run,
        6.0,
        "site,region\nDepot,south\nBridge,north\nAbbey,north\nCastle,south\n",
    );
    all_give(
        &folder,
        &run,
        6.0,
        &[
            "south,Depot\nnorth,Bridge\nnorth,Abbey\nsouth,Castle\neast,Elm\n",
            "site,rent,region\nDepot,30,south\nBridge,25,north\nAbbey,40,north\nCastle,50,south\n",
            "site,town,group\nDepot,A,south\nBridge,A,north\nAbbey,B,north\nCastle,B,south\n",
            ",site,region\n0,Depot,south\n1,Bridge,north\n2,Abbey,north\n3,Castle,south\n",
            ",region\n0,north\n1,north\n2,south\n3,south\n",
            "region\nnorth\nnorth\nsouth\nsouth\n",
            "Depot south 1\nBridge north 2\nAbbey north 3\nCastle south 4\n",
        ],
    );
    let run = format!("{RUN} --capacity 1 --groups");
    all_give(
        &folder,
        &run,
        6.0,
        &[
            "site,zone\nDepot,2\nBridge,1\nAbbey,1\nCastle,2\n",
            "Abbey \"North East\"\nBridge \"North East\"\nCastle \"North West\"\nDepot \"North West\"\n",
            "Abbey\tNorth East\nBridge\tNorth East\nCastle\tNorth West\nDepot\tNorth West\n",
        ],
    );
    all_stop(
        &folder,
        &run,
        &[
            ("Abbey North East\nBridge North East\nCastle North West\nDepot North West\n", "in quotes"),
            ("Abbey North\nBridge North\nCastle North West\nDepot North\n", "line 3"),
            (
                "site,rent,region\nDepot,30,south\nBridge,30,north\nAbbey,40,north\nCastle,50,south\n",
                "name one of them group",
            ),
            ("Abbey\nBridge\nCastle\nDepot\n", "no column of groups"),
            ("Abey,north\nBridge,north\nCastle,south\nDepot,south\n", "\"Abbey\" has no group"),
            ("Abbey,north\nBridge,north\nCastle,south\nDepot,south\nAbbey,south\n", "line 5"),
        ],
    );
}

#[test]
fn spaces_after_the_commas_of_a_flag_are_no_part_of_a_name() {
    let folder = Folder::with("sites", SITES);
    folder.write("side", "Depot,south\nBridge,north\nAbbey,north\nCastle,south\n");
    let value = |flags: &[&str]| {
        let output = folder.command(&format!("{RUN} --json")).args(flags).output().unwrap();
        number(&serde_json::from_slice(&output.stdout).unwrap(), "value")
    };
    assert_eq!(value(&["--groups", "side", "--capacity", "north=1, south = 1"]), 6.0);
    assert_eq!(value(&["-k", "2", "--given", "Depot, Castle"]), 3.0);
}

#[test]
fn demands_and_linear_terms_follow_the_same_rule() {
    let folder = Folder::with("distances", "site,p,q,r\nA,1,9,9\nB,9,1,9\nC,9,9,1\n");
    let run = "maximize facility-location distances --kernel distances --id-column site -k 1 --demand";
    every_dialect_gives(&folder, run, -28.0, "client,people\nr,0.5\nq,1.5\np,10\n");
    all_give(
        &folder,
        run,
        -28.0,
        &[
            ",client,people\n0,r,1\n1,q,1\n2,p,10\n",
            "people,client\n1,r\n1,q\n10,p\n",
            "r,q,p\n1,1,10\n",
            "10 1 1\n",
            "0,1,2\n10,1,1\n",
        ],
    );
    all_stop(&folder, run, &[("r,qq,p\n1,1,10\n", "\"qq\""), ("10\n1\n", "2 values")]);
    let array: Vec<u8> = [10.0f64, 1.0, 1.0].iter().flat_map(|value| value.to_le_bytes()).collect();
    assert_eq!(value_with(&folder, run, binary_formats::npy("<f8", false, "(3,)", &array)), Ok(-28.0));

    folder.write("hessian", "a,b,c\n-2,0,0\n0,-4,0\n0,0,-6\n");
    let run = "maximize quadratic hessian -k 1 --discrete --linear";
    every_dialect_gives(&folder, run, 8.0, "name,slope\nc,1.5\nb,2\na,9\n");
    all_stop(&folder, run, &[("c,1\nb_,2\na,9\n", "\"b_\"")]);
    folder.write("hessian", "-2,0,0\n0,-4,0\n0,0,-6\n");
    all_give(
        &folder,
        run,
        8.0,
        &["\"\",\"x\"\n\"1\",9\n\"2\",2\n\"3\",1\n", "2,1\n1,2\n0,9\n", "a,9\nb,2\nc,1\n"],
    );
}

#[test]
fn a_side_file_that_repeats_itself_without_end_is_refused() {
    let folder = Folder::with("sites", SITES);
    for (flags, line) in [
        ("-k 2 --constraints", "Abbey:1 <= 1\n"),
        ("--total 2 --weights", "Abbey,1\n"),
        ("--capacity 1 --groups", "Abbey,n\n"),
    ] {
        let endless = gzip(line.repeat(1 << 16).as_bytes()).repeat(2000);
        assert!(
            value_with(&folder, &format!("{RUN} {flags}"), endless).unwrap_err().contains("past the limit")
        );
    }
}

#[test]
fn resuming_checks_the_weights_and_costs_of_the_rows_that_it_passes_over() {
    let table = |changed: usize| {
        let row = |at: usize| {
            format!("r{at},{},{},{}\n", 1 + at * 7 % 90, 1 + at % 5, if at == changed { 2 } else { 1 })
        };
        "name,a,b,rent\n".to_owned() + &(0..300).map(row).collect::<String>()
    };
    for flags in ["--total 2 --weights rent", "--cost rent", "--cost rent --buffer 0 --epsilon 0.3"] {
        let folder = Folder::with("t", table(usize::MAX));
        let run = format!("maximize features t --id-column name -k 2 --discrete {flags}");
        let first = folder.json(&format!("{run} --checkpoint state"));
        assert_eq!(answer(&folder.json(&format!("{run} --resume state"))), answer(&first));
        for changed in [100, 270] {
            folder.write("t", table(changed));
            folder.fails(&format!("{run} --resume state"), 1, &["weight or the cost"]);
        }
    }
}

#[test]
fn a_label_with_any_separator_stays_one_cell_of_the_output() {
    let folder = Folder::with("sites", "site,w,x\n\"x;=3+3\",16,0\n\"y|z\",0,9\n");
    folder.json(&format!("{RUN} -k 2 --output best.csv"));
    assert_eq!(text(&folder.read("best.csv")), "id,x\n\"x;=3+3\",1\n\"y|z\",1\n");
}
