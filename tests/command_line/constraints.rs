//! Constraints, and values for each element, from flags, columns and files.

use crate::*;

/// Each site lights a column of its own, so that the objective is Σ √(a·x).
const SITES: &str = "site,a,b,c,d,price,region\nn1,16,0,0,0,4,north\nn2,0,9,0,0,1,north\ns1,0,0,4,0,1,south\ns2,0,0,0,1,0.5,south\n";
const RUN: &str = "maximize features sites.csv --id-column site";
const PLAIN: &str = "maximize features sites.csv --id-column site --columns a,b,c,d";

fn sites() -> Folder {
    let folder = Folder::with("sites.csv", SITES);
    folder.write("prices.csv", "site,price\ns2,0.5\nn1,4\nn2,1\ns1,1\n");
    folder
}

#[test]
fn a_column_and_a_file_give_the_same_values() {
    let folder = sites();
    let cases = [
        ("-k 3 --total 2.5 --discrete --weights", 6.0),
        ("-k 3 --total 2.5 --discrete --algorithm stream --weights", 6.0),
        ("-k 2 --discrete --cost", 3.0),
        ("-k 1 --bonus", 8.0),
        ("-k 2 --upper", 11.0),
        ("-k 1 --upper 4 --lower", 8.0 + 6.0 + 2.0 + 0.5f64.sqrt()),
    ];
    for (flags, value) in cases {
        let (by_column, by_file) = (
            folder.json(&format!("{RUN} {flags} price")),
            folder.json(&format!("{PLAIN} {flags} prices.csv")),
        );
        assert_eq!(answer(&by_column), answer(&by_file), "{flags}");
        assert_eq!(answer(&by_column), answer(&folder.json(&format!("{RUN} {flags} column:6"))), "{flags}");
        assert!(
            approx::abs_diff_eq!(number(&by_column, "value"), value, epsilon = 1e-9)
                && by_column["read"]["columns"] == 4,
            "{flags}: {by_column}"
        );
    }
}

#[test]
fn a_file_of_values_may_be_in_any_dialect() {
    let (folder, run) = (sites(), format!("{PLAIN} -k 3 --total 2 --weights prices.csv"));
    let expected = folder.json(&run);
    for (name, bytes) in dialects(&text(&folder.read("prices.csv"))) {
        folder.write("prices.csv", bytes);
        assert_eq!(answer(&folder.json(&run)), answer(&expected), "{name}");
    }
}

#[test]
fn a_file_of_values_is_matched_by_its_header_and_across_forms_of_accents() {
    let folder = Folder::with("t.csv", "site,a,b\nAbb\u{e9},16,0\nb,0,9\n");
    let run = "maximize features t.csv --id-column site -k 1 --discrete --cost costs.csv";
    for costs in ["id,cost\nAbbe\u{301},3\nb,1\n", "cost,id\n3,Abb\u{e9}\n1,b\n"] {
        folder.write("costs.csv", costs);
        assert_eq!(folder.json(run)["value"], 2.0);
    }
    folder.write("costs.csv", "id,cost\nAbb\u{e9},3\nb,inf\n");
    folder.fails(run, 1, &["costs.csv", "line 3"]);
}

#[test]
fn groups_have_names_and_capacities_of_their_own() {
    let (folder, run) = (sites(), format!("{PLAIN} --discrete --groups region"));
    assert_eq!(ids(&folder.json(&format!("{run} --capacity 1"))), ["n1", "s1"]);
    assert_eq!(ids(&folder.json(&format!("{run} --capacity north=0,2"))), ["s1", "s2"]);
    assert_eq!(
        ids(&folder.json(&format!("{run} --capacity 1 -k 2 --total 3 --weights price"))),
        ["n2", "s1"]
    );
    folder.fails(&format!("{run} --capacity north=1"), 2, &["none for the group \"south\""]);
    folder.fails(&format!("{run} --capacity east=1,1"), 2, &["\"east\", which is no group"]);
    folder.fails(&format!("{run} --capacity 1 -k 3 --exactly"), 2, &["\"north\"", "\"south\""]);
}

#[test]
fn linear_rows_are_dense_named_or_sparse() {
    let folder = sites();
    let forms = [
        "1,1,0,0,<=,1\n0,0,0,2,>=,1\n",
        "1 1 0 0 <= 1\n# south\n0 0 0 1 = 1",
        "s2;n1;n2;op;rhs\n0;1;1;<=;1\n1;0;0;>=;1\n",
        "n1:1, n2:1 <= 1\ns2:-1 ≤ -1\n",
    ];
    for (name, bytes) in forms.into_iter().flat_map(encodings_and_endings).filter(|form| form.0 != "comments")
    {
        folder.write("rows.txt", bytes);
        assert_eq!(
            ids(&folder.json(&format!("{PLAIN} -k 2 --discrete --constraints rows.txt"))),
            ["n1", "s2"],
            "{name}"
        );
    }
    let faults = [
        ("1,1,0 <= 1", 1, "line 1: the row has 3 coefficients for 4 elements"),
        ("1,1,0,0 <= 1\n1,nan,0,0 <= 1", 1, "line 2: \"nan\" is not a finite number"),
        ("1,1,0,0 < 1", 1, "line 1: the line has none of <="),
        ("n3:1 <= 1", 1, "no element has the id \"n3\""),
        ("", 1, "no constraint"),
        ("n1:1 n2:1 >= 1.5\ns1:1 <= 1\n1 1 1 1 <= 1", 2, "line 1 and the constraint in line 3"),
    ];
    for (rows, status, part) in faults {
        folder.write("rows.txt", rows);
        folder.fails(&format!("{PLAIN} --constraints rows.txt"), status, &[part]);
    }
}

#[test]
fn bad_values_are_refused_with_their_place() {
    let folder = sites();
    folder.write("short.csv", "n1,1\nn2,1\ns1,1\n");
    folder.write("free.csv", "n1,1\nn2,0\ns1,1\ns2,1\n");
    folder.write("negative.csv", "n1,1\nn2,-1\ns1,1\ns2,1\n");
    folder.fails(&format!("{PLAIN} -k 2 --cost short.csv"), 1, &["short.csv", "\"s2\" has no value"]);
    folder.fails(&format!("{PLAIN} -k 2 --cost cots"), 2, &["\"cots\"", "price", "no file"]);
    folder.fails(&format!("{PLAIN} -k 2 --weights price"), 2, &["need a total"]);
    folder.fails(&format!("{PLAIN} --total 2 --weights negative.csv"), 1, &["line 3", "negative"]);
    folder.fails(
        &format!("{PLAIN} --total 2 --upper inf --weights free.csv"),
        1,
        &["line 3", "no constraint bounds"],
    );
    folder.fails(&format!("{PLAIN} -k 2 --integer --algorithm stream"), 2, &["offline algorithm"]);
    folder.fails("maximize cut @network.txt -k 2 --cost price", 2, &["no file \"price\""]);
}

#[test]
fn a_demand_weighs_targets_and_clients() {
    let folder = Folder::with("arcs.txt", "a x\na y\nb z\n");
    folder.write("demand.csv", "z,5\nx,1\ny,2\n");
    folder.write("near.csv", "x,y,z\n1,1,0\n0,0,1\n");
    folder.write("points.csv", "at,people\n0,1\n0,2\n100,5\n");
    let runs = [
        "coverage arcs.txt --demand demand.csv",
        "facility-location near.csv --kernel precomputed --demand demand.csv",
        "facility-location points.csv --kernel rbf --gamma 1 --demand people",
    ];
    for run in runs {
        assert_eq!(number(&folder.json(&format!("maximize {run} -k 1")), "value"), 5.0, "{run}");
    }
}

#[test]
fn a_pipe_under_a_total_is_streamed_and_resumes() {
    let folder = Folder::new();
    let run = "maximize log-det - -k 8 --total 3 --cost 0.1 --json";
    let piped = |flags: &str| {
        let input = std::fs::File::open(project("examples/data/sensors.csv")).unwrap();
        serde_json::from_slice::<Value>(
            &folder.command(&format!("{run} {flags}")).stdin(input).output().unwrap().stdout,
        )
        .unwrap()
    };
    let (first, offline) = (piped("--checkpoint state"), piped("--algorithm offline"));
    assert_eq!(answer(&piped("--resume state")), answer(&first));
    assert!(
        number(&first, "value") > 0.99 * number(&offline, "value")
            && number(&piped(""), "elements_stored") <= 300.0
    );
}

#[test]
fn check_takes_the_box() {
    let folder = Folder::with("h.csv", "-1,0\n0,-1\n");
    folder.write("linear.csv", "1\n1\n");
    let status =
        |flags: &str| folder.run(&format!("check quadratic h.csv --linear linear.csv {flags}")).status.code();
    assert_eq!([status(""), status("--upper 2"), status("--upper 3")], [Some(0), Some(0), Some(1)]);
}
