//! Facility location's own inputs and outputs.

use serde_json::json;

use crate::*;

const PAIRS: &str = "site,client,distance,demand\nA,x,1,10\nA,y,5,1\nB,x,2,10\nB,y,0,1\nB,z,3,2\nC,z,1,2\n";
const RUN: &str = "maximize facility-location t --kernel distances";

#[test]
fn a_long_table_gives_its_optimum_and_who_serves_whom() {
    let reordered: String =
        PAIRS.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n").collect();
    let headless = ("without a header", PAIRS.split_once('\n').unwrap().1.into());
    for (name, bytes) in
        encodings_and_endings(PAIRS).into_iter().chain([("reordered", reordered.into()), headless])
    {
        let found = Folder::with("t", bytes).json(&format!("{RUN} -k 2"));
        let shown = ["value", "order", "gains", "loads", "representatives", "clients", "read"]
            .map(|key| found[key].clone());
        let expected = json!([-16.0, ["B", "A"], [-26.0, 10.0], [10.0, 3.0], ["A", "B", "B"], ["x", "y", "z"], {"sites": 3, "clients": 3, "pairs": 6}]);
        assert_eq!(json!(shown), expected, "{name}");
    }
}

#[test]
fn a_long_table_takes_flags_by_label() {
    let folder = Folder::with("t", PAIRS);
    folder.write("costs", "C,1\nB,1000\nA,2\n");
    folder.write("demands", "z,100\ny,1\nx,1\n");
    assert_eq!(number(&folder.json(&format!("{RUN} --cost costs")), "value"), -20.0);
    assert_eq!(ids(&folder.json(&format!("{RUN} -k 2 --demand demands"))), ["B", "C"]);
    assert_eq!(
        number(
            &folder.json(
                "maximize facility-location t --kernel precomputed --long -k 1 --columns site,client,distance"
            ),
            "value"
        ),
        6.0
    );
    let short = folder.json(&format!("{RUN} -k 1 --given A --bound"));
    assert!(
        short["notes"].to_string().contains(r#"unserved: \"z\""#)
            && short["upper_bound"].is_null()
            && short["representatives"][2].is_null()
    );
}

#[test]
fn a_faulty_long_table_names_its_line() {
    for (row, parts) in [
        ("A,y,6,1", ["line 8", "line 3 too"]),
        ("C,x,-1,10", ["line 8, column 3", "negative"]),
        ("C,x,1,9", ["line 8, column 4", "demand 10"]),
    ] {
        Folder::with("t", format!("{PAIRS}{row}\n")).fails(&format!("{RUN} -k 1"), 1, &parts);
    }
    Folder::with("t", PAIRS).fails("maximize facility-location t -k 1", 1, &["--kernel distances"]);
    Folder::with("t", "1,2\n0,0\n").fails("maximize facility-location t -k 1", 1, &["line 2", "no cosine"]);
}

#[test]
fn a_mapped_array_reads_as_its_text_does() {
    let values: Vec<f32> = (1..=600).map(|at| (at * at % 97) as f32 / 8.0).collect();
    let bytes = |values: &[f32]| {
        binary_formats::npy(
            "<f4",
            false,
            "(200, 3)",
            &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
        )
    };
    let folder = Folder::with("array", bytes(&values));
    folder.write(
        "text",
        values.chunks(3).map(|row| format!("{},{},{}\n", row[0], row[1], row[2])).collect::<String>(),
    );
    for run in [
        "facility-location FILE -k 4",
        "facility-location FILE -k 4 --kernel euclidean --given 5",
        "log-det FILE -k 4 --kernel rbf",
    ] {
        let [array, text] =
            ["array", "text"].map(|file| folder.json(&format!("maximize {}", run.replace("FILE", file))));
        assert_eq!((answer(&array), &array["read"]), (answer(&text), &text["read"]));
    }
    folder.write("array", bytes(&[&values[..599], &[f32::NAN]].concat()));
    folder.fails("maximize facility-location array -k 1", 1, &["row 199", "column 3"]);
}

#[test]
fn a_plot_shows_value_and_bound_closing() {
    let folder = Folder::new();
    assert_eq!(
        number(
            &folder.json(
                "maximize entropy @covariance.csv -k 5 --exactly --gap 0 --offline greedy --plot p.svg"
            ),
            "guarantee"
        ),
        1.0
    );
    assert!(text(&folder.read("p.svg")).contains("Value and bound closing"));
}
