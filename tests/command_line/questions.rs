//! Response curves from a spreadsheet, designs with runs, and the questions after the optimum.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::{Folder, answer, ids, number, text};

/// Powers with these heights split a total in the ratio 9 : 16, for the value 5·√total.
const CHANNELS: &str = "channel,remark,gain,price,kind,year\nradio,old,3,1,air,2024\npress,,4,1,paper,\n";
const RESPONSE: &str = "response channels.csv --id-column channel --curve power --height gain --upper inf";

#[test]
fn a_spreadsheet_of_channels_gives_a_plan_with_its_marginal_returns() {
    let folder = Folder::with("channels.csv", CHANNELS);
    let plan = folder.json(&format!("maximize {RESPONSE} --total 25 --gap 1e-10"));
    assert_relative_eq!(number(&plan, "value"), 25.0, max_relative = 1e-9);
    assert_relative_eq!(number(&plan["multipliers"], "total"), 0.5, max_relative = 1e-4);
    assert_relative_eq!(plan["gradient"][1].as_f64().unwrap(), 0.5, max_relative = 1e-4);

    // With paper at 9, the press's slope is 2/3 and the radio's 3/8.
    folder.write("rows.txt", "radio:1 >= 1\n");
    let limits = "--total 25 --weights price --groups kind --capacity paper=9,air=99 --constraints rows.txt";
    let held = folder.json(&format!("maximize {RESPONSE} {limits} --gap 1e-10"));
    let multipliers = &held["multipliers"];
    assert_eq!(multipliers["group_names"], serde_json::json!(["air", "paper"]));
    assert_abs_diff_eq!(multipliers["groups"][1].as_f64().unwrap(), 2.0 / 3.0 - 0.375, epsilon = 1e-4);
    assert_eq!(multipliers["constraints"][0], 0.0);
    let table = text(&folder.run(&format!("maximize {RESPONSE} {limits}")).stdout);
    assert!(
        table.contains("the group \"paper\": one more unit is worth 0.2917") && !table.contains("line 1"),
        "{table}"
    );
}

#[test]
fn without_a_named_column_the_table_says_what_each_amount_adds_to_each_curve() {
    let folder = Folder::with("reach.csv", "channel,north,south\nradio,1,0\npress,0,1\n");
    folder.write("worth.csv", "region,height\nsouth,4\nnorth,3\n");
    let flags = "--id-column channel --curve power --height worth.csv --total 25 --upper inf";
    let plan = folder.json(&format!("maximize response reach.csv {flags}"));
    assert_abs_diff_eq!(plan["solution"][0]["x"].as_f64().unwrap(), 9.0, epsilon = 0.05);
}

#[test]
fn a_frontier_is_a_table_a_sheet_and_a_picture() {
    let folder = Folder::with("channels.csv", CHANNELS);
    let points = folder.json(&format!("frontier {RESPONSE} --total 16,1,4 --output f.csv --plot f.svg"));
    for (place, value) in [20.0, 5.0, 10.0].into_iter().enumerate() {
        assert_relative_eq!(number(&points["results"][place], "value"), value, max_relative = 1e-6);
        assert!(number(&points["results"][place], "upper_bound") >= value);
    }
    assert!(
        text(&folder.read("f.csv")).starts_with("total,value,upper_bound,multiplier,elements,status\n16,")
    );
    assert!(text(&folder.read("f.svg")).contains("What one more unit is worth"));

    let by_k = folder.json(&format!("frontier {RESPONSE} --total 25 -k 1,2"));
    assert_eq!((&by_k["k"], ids(&by_k["results"][0])), (&serde_json::json!([1, 2]), vec!["press"]));
    folder.fails(&format!("frontier {RESPONSE} --total 1,2 -k 1,2"), 2, &["one list"]);
    folder.fails(&format!("frontier {RESPONSE} --total 9,1 --lower 1"), 2, &["where total is 1"]);
}

#[test]
fn the_cheapest_plan_reaches_its_target_and_can_start_the_next() {
    let folder = Folder::with("channels.csv", CHANNELS);
    let plan = folder.json(&format!("cheapest {RESPONSE} --target 15 --weights price --output plan.json"));
    assert!(number(&plan, "value") >= 15.0);
    assert!(
        (9.0..9.0001).contains(&number(&plan, "spent"))
            && (8.9999..=9.0).contains(&number(&plan, "spent_bound"))
    );
    folder.fails(&format!("cheapest {RESPONSE} --target 15 --total 4"), 2, &["cannot be reached", "proven"]);

    let again = folder.json(&format!("maximize {RESPONSE} --total 9.001 --start plan.json"));
    assert!(number(&again, "value") >= number(&plan, "value"));
    folder.write("other.json", r#"{"solution": [{"id": "cinema", "x": 1}]}"#);
    folder.fails(
        &format!("maximize {RESPONSE} --total 9 --start other.json"),
        1,
        &["no row has the id \"cinema\""],
    );
}

#[test]
fn a_minimum_may_be_a_column_and_a_bad_curve_is_named_by_its_line() {
    let folder = Folder::with("channels.csv", "channel,gain,least,half\nradio,3,20,1\npress,4,6,-2\n");
    let plan = folder.json(&format!("maximize {RESPONSE} --total 25 --minimum least --gap 0"));
    assert_eq!((ids(&plan), number(&plan, "value")), (vec!["press"], 20.0));
    folder.fails(
        &format!("maximize {RESPONSE} --total 25 --width half"),
        1,
        &["channels.csv, line 3", "width is -2"],
    );
    folder.fails(&format!("maximize {RESPONSE} --total 25 --exponent 1.5"), 2, &["S-shaped", "minimum"]);
    folder.fails(&format!("maximize {RESPONSE} --total 25 --width breadth"), 2, &["width", "breadth"]);
    folder.fails(
        "maximize revenue @network.txt -k 1 --exponent channels.csv",
        2,
        &["exponent must be one number"],
    );
}

#[test]
fn rows_of_one_run_are_joined_and_a_prior_goes_by_its_columns_names() {
    let folder = Folder::with("runs.csv", "run,a,b,fee\nx,1,0,1\ny,2,0,1\nx,0,1,1\nz,0,1.5,1\n");
    folder.write("wide.csv", "run,a1,b1,a2,b2\nx,1,0,0,1\ny,2,0,0,0\nz,0,1.5,0,0\n");
    let joined = folder.json("maximize design runs.csv --run-column run --weights fee --total 9 -k 1");
    assert_eq!(
        answer(&joined),
        answer(&folder.json("maximize design wide.csv --id-column run --rows-per-run 2 --total 9 -k 1"))
    );
    assert_eq!(ids(&joined), ["x"]);

    // The prior knows b, so the run that tells most of a is the best.
    folder.write("prior.csv", "b,a\n100,0\n0,0\n");
    let informed =
        folder.json("maximize design runs.csv --run-column run --columns a,b --prior prior.csv -k 1");
    assert_eq!(ids(&informed), ["y"]);
    assert_relative_eq!(number(&informed, "value"), 400f64.ln(), max_relative = 1e-9);

    folder.write("prior.csv", "b,a\n1,2\n2,1\n");
    folder.fails(
        "maximize design runs.csv --run-column run --columns a,b --prior prior.csv -k 1",
        2,
        &["indefinite"],
    );
    folder.fails(
        "maximize design runs.csv --run-column run --weights a --total 1",
        1,
        &["runs.csv, line 4", "--weights differs"],
    );
}
