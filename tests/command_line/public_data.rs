//! Quality on public data sets, which `docs/performance.md` credits. They are not ours to ship:
//! `DRSUB_DATA` names the folder that holds them.

use crate::*;

const BIQ_MAC: [(usize, [u32; 10]); 2] = [
    (60, [536, 532, 529, 538, 527, 533, 531, 535, 530, 533]),
    (100, [1430, 1425, 1432, 1424, 1440, 1436, 1434, 1431, 1432, 1430]),
];
const GSET: [(&str, usize, u32); 3] =
    [("G1.txt", 800, 11624), ("G14.txt", 800, 3064), ("G43.txt", 1000, 6660)];

fn data(path: &str) -> PathBuf {
    project("")
        .join(std::env::var("DRSUB_DATA").expect("DRSUB_DATA names the folder of public data"))
        .join(path)
}

fn maximize(objective: &str, file: &str, flags: &str) -> Value {
    Folder::with("f", std::fs::read(data(file)).unwrap()).json(&format!("maximize {objective} f {flags}"))
}

/// The value's share of the best cut, for each Biq Mac graph and then each of Gset's.
fn cuts(flags: impl Fn(usize) -> String) -> Vec<f64> {
    let biq_mac = BIQ_MAC.into_iter().flat_map(|(len, optima)| {
        (0..).zip(optima).map(move |(at, best)| (format!("g05_{len}.{at}"), len, best))
    });
    let graphs = biq_mac.chain(GSET.map(|(name, len, best)| (name.into(), len, best)));
    graphs
        .map(|(name, len, best)| {
            number(&maximize("cut", &format!("maxcut/{name}"), &flags(len)), "value") / f64::from(best)
        })
        .collect()
}

fn mean(shares: &[f64]) -> f64 {
    shares.iter().sum::<f64>() / shares.len() as f64
}

#[test]
#[ignore = "needs the public data sets"]
fn one_pass_reaches_the_offline_baselines_and_the_bounds_show_it() {
    let cases = [
        ("revenue", "graphs/facebook_combined.txt", "-k 50", 6059.308, 0.95),
        ("revenue", "graphs/CA-GrQc.txt", "-k 50 --cost 20", 539.805, 0.9),
        ("revenue", "graphs/out.advogato", "-k 50 --cost 50", 1555.846, 0.92),
        ("budget", "graphs/filmtrust-ratings.txt", "-k 30 --scale 0.05 --units 10 --cost 20", 845.0, 0.98),
        ("log-det", "tables/parkinsons_updrs.data", "-k 30 --standardize --cost 1", 46.076, 0.97),
        (
            "log-det",
            "tables/parkinsons_updrs.data",
            "-k 50 --standardize --kernel rbf --gamma 0.02 --discrete",
            30.698,
            0.87,
        ),
    ];
    for (objective, file, flags, baseline, certified) in cases {
        let found = maximize(objective, file, &format!("{flags} --bound --buffer 0"));
        let (value, bound) = (number(&found, "value"), number(&found, "upper_bound"));
        println!(
            "{file} {flags}: {:.4} of the baseline, {:.4} of the bound",
            value / baseline,
            value / bound
        );
        assert!(value >= 0.99 * baseline && bound >= baseline && value >= certified * bound);
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn maximum_cuts_are_near_the_published_ones() {
    let (default, double_greedy) =
        (cuts(|len| format!("-k {}", len / 2)), cuts(|_| "--algorithm double-greedy".into()));
    println!(
        "Biq Mac {:.5}, Gset {:.4?}; by double greedy {:.4} and {:.4?}",
        mean(&default[..20]),
        &default[20..],
        mean(&double_greedy[..20]),
        &double_greedy[20..]
    );
    assert!(mean(&default[..20]) >= 0.998 && default.iter().all(|share| (0.985..=1.0).contains(share)));
    assert!(mean(&double_greedy[..20]) >= 0.97);
    let coverage = |flags: &str| {
        number(
            &maximize("coverage", "graphs/filmtrust-ratings.txt", &format!("--scale 0.1 -k 30 {flags}")),
            "value",
        )
    };
    for rounding in ["pipage", "swap"] {
        let flags = format!("--algorithm multilinear --rounding {rounding}");
        let shares = cuts(|len| format!("-k {} {flags}", len / 2))
            .into_iter()
            .zip(&default)
            .map(|(found, default)| found / default);
        let least = shares.fold(coverage(&flags) / coverage(""), f64::min);
        println!("{rounding}: at least {least:.4} of the default");
        assert!(least >= 0.98);
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn medians_are_near_the_published_ones() {
    for (index, optimum) in (1..).zip([5819.0, 4093.0, 4250.0, 3034.0, 1355.0]) {
        let file = std::fs::read_to_string(data(&format!("pmed/pmed{index}.txt"))).unwrap();
        let numbers: Vec<usize> = file.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        let (len, k) = (numbers[0], numbers[2]);
        let mut distance =
            ndarray::Array2::from_shape_fn((len, len), |(from, to)| if from == to { 0 } else { 1 << 30 });
        for &[from, to, cost] in numbers[3..].as_chunks().0 {
            (distance[(from - 1, to - 1)], distance[(to - 1, from - 1)]) = (cost, cost);
        }
        for (via, from, to) in ndarray::indices((len, len, len)) {
            distance[(from, to)] = distance[(from, to)].min(distance[(from, via)] + distance[(via, to)]);
        }
        let longest = *distance.iter().max().unwrap();
        let table: String = distance
            .rows()
            .into_iter()
            .map(|row| row.iter().map(|d| format!("{} ", longest - d)).collect::<String>() + "\n")
            .collect();
        let found = Folder::with("t", table)
            .json(&format!("maximize facility-location t --kernel precomputed -k {k}"));
        let total = (len * longest) as f64 - number(&found, "value");
        println!("pmed{index}: {total} against {optimum}");
        assert!((optimum..=1.005 * optimum).contains(&total));
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn every_file_is_read_as_it_stands() {
    let sizes = [
        ("cut", "graphs/facebook_combined.txt", 4039),
        ("cut", "graphs/CA-GrQc.txt", 5242),
        ("cut", "graphs/out.advogato", 6539),
        ("cut", "graphs/out.moreno_oz_oz", 217),
        ("cut", "graphs/karate.mtx", 34),
        ("cut", "graphs/netscience.mtx", 1589),
        ("cut", "graphs/filmtrust-ratings.txt", 2071),
        ("log-det", "tables/parkinsons_updrs.data", 5875),
        ("log-det", "tables/intelTemperatureTrain.csv", 50),
    ];
    for (objective, file, len) in sizes {
        assert_eq!(maximize(objective, file, "-k 2")["elements_seen"], len, "{file}");
    }
    Folder::with("g", std::fs::read(data("maxcut/G11.txt")).unwrap()).fails(
        "maximize cut g -k 400",
        1,
        &["line 3", "not submodular"],
    );
}

#[test]
#[ignore = "needs the public data sets"]
fn k_and_a_total_reach_their_baselines() {
    let cases = [
        ("revenue", "graphs/CA-GrQc.txt", "-k 50 --total 10", 669.214),
        ("log-det", "tables/parkinsons_updrs.data", "-k 30 --standardize --total 5", 43.9715),
    ];
    for ((objective, file, flags, baseline), (algorithm, share)) in
        cases.into_iter().flat_map(|case| [(case, ("offline", 0.999)), (case, ("stream", 0.99))])
    {
        assert!(
            number(&maximize(objective, file, &format!("{flags} --algorithm {algorithm}")), "value")
                >= share * baseline,
            "{file} {algorithm}"
        );
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn quadratics_on_polytopes_reach_their_best_known_values() {
    for entry in std::fs::read_dir(data("polytopes")).unwrap() {
        let (path, folder) = (entry.unwrap().path(), Folder::new());
        let given: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let lines = |rows: &Value, end: &str| -> String {
            rows.as_array()
                .unwrap()
                .iter()
                .map(|row| format!("{}{end}\n", row.to_string().trim_matches(['[', ']'])))
                .collect()
        };
        folder.write("h", lines(&given["H"], ""));
        folder.write("linear", lines(&given["h"], ""));
        folder.write("rows", lines(&given["A"], ",<=,1"));
        folder.write(
            "upper",
            (0..)
                .zip(given["upper"].as_array().unwrap())
                .map(|(id, end)| format!("{id},{end}\n"))
                .collect::<String>(),
        );
        let k = given["k"].as_u64().map_or(String::new(), |k| format!("-k {k}"));
        let found = folder
            .json(&format!("maximize quadratic h --linear linear --constraints rows --upper upper {k}"));
        let best = number(&given, "best_known");
        assert!(number(&found, "value") >= 0.999 * best, "{found}");
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn entropies_and_mean_fields_reach_their_references() {
    for (k, optimum) in [(10, -18.2986), (30, -63.3431), (50, -116.0028)] {
        let found = maximize("entropy", "entropy/covariance-63.csv", &format!("-k {k} --exactly"));
        assert!(approx::abs_diff_eq!(number(&found, "value"), optimum, epsilon = 1e-4), "{found}");
    }
    let references = [
        ("furniture", 3.64791),
        ("media", 4.62210),
        ("diaper", 5.12334),
        ("toys", 4.39613),
        ("safety", 3.73059),
        ("carseats", 3.76388),
    ];
    for (name, reference) in references {
        let found = maximize(
            "facility-location",
            &format!("mean-field/{name}.csv"),
            "--kernel precomputed --bonus bonus --mean-field",
        );
        assert!(approx::abs_diff_eq!(number(&found, "value"), reference, epsilon = 1e-4), "{name}: {found}");
    }
}

#[test]
#[ignore = "needs the public data sets"]
fn published_optima_are_proven_and_published_bounds_met() {
    let stores = maximize("facility-location", "pmed/san-francisco.csv", "-k 4 --kernel distances --gap 0");
    assert!(
        approx::abs_diff_eq!(number(&stores, "value"), -2_848_268_129.7, epsilon = 0.1)
            && stores["guarantee"] == 1.0,
        "{}",
        stores["value"]
    );
    for (k, optimum, bound) in
        [(10, -18.2986, -18.0093), (30, -63.3431, -62.8934), (50, -116.0028, -115.8043)]
    {
        let run = |flag: &str| {
            maximize("entropy", "entropy/covariance-63.csv", &format!("-k {k} --exactly {flag}"))
        };
        approx::assert_abs_diff_eq!(number(&run("--bound"), "upper_bound"), bound, epsilon = 0.05);
        approx::assert_abs_diff_eq!(
            number(&run("--gap 0 --offline greedy"), "upper_bound"),
            optimum,
            epsilon = 1e-4
        );
    }
    for (name, len, best) in GSET {
        let bound = number(
            &maximize("cut", &format!("maxcut/{name}"), &format!("-k {} --bound", len / 2)),
            "upper_bound",
        );
        assert!((0.93..=1.0).contains(&(f64::from(best) / bound)), "{name}: {bound}");
    }
}
