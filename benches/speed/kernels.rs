//! Each hot kernel on one thread, as a share of what that thread can do at all.

use std::hint::black_box;

use drsub::objective::{FacilityLocation, Features, Kernel, LogDet, Objective};
use drsub::offline::Offline;
use drsub::vector::SparseVector;
use drsub::{Algorithm, Options, Rows, Stream, generate, maximize};
use pulp::{Simd, WithSimd};

use crate::{Outcome, timed};

const LEN: usize = 200_000;

/// Independent chains of multiply-adds in registers. It returns how many it made.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (factor, rounds) = (simd.splat_f32s(black_box(0.001)), 1_000_000);
        let mut sums: [S::f32s; 14] = black_box([factor; 14]);
        for _ in 0..rounds {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(factor, factor, *sum);
            }
        }
        black_box(sums);
        (rounds * sums.len() * S::F32_LANES) as f64
    }
}

/// One vectorized read of memory.
struct Read<'a>(&'a [u64]);

impl WithSimd for Read<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Several places at once, as one sequential read leaves the prefetchers idle.
        let words = S::as_simd_u64s(black_box(self.0)).0;
        let (mut sum, stride) = (simd.splat_u64s(0), words.len() / 4);
        for at in 0..stride {
            for part in 0..4 {
                sum = simd.xor_u64s(sum, words[part * stride + at]);
            }
        }
        black_box(sum);
    }
}

/// The multiply-adds a second of a screen, where `work` counts those for one row against the open
/// solutions. A screen that can stop early counts only what it must do.
fn screen_rate(
    objective: impl Objective,
    rows: &Rows<'_>,
    k: usize,
    work: impl Fn(&[SparseVector]) -> usize,
) -> drsub::Result<f64> {
    let mut stream = Stream::new(objective, &Options::new().k(k).threads(1))?;
    stream.push_batch(rows)?;
    let mut open: Vec<SparseVector> = stream
        .rungs()
        .into_iter()
        .flat_map(|rung| rung.solutions)
        .filter(|x| (1..k).contains(&x.support_size()))
        .collect();
    open.sort_by_key(SparseVector::support);
    open.dedup();
    let (seconds, survivors) = timed(5, || stream.screen(rows));
    survivors.map(|_| (rows.len() * work(&open)) as f64 / seconds)
}

/// The bytes a second of choosing one element, which reads the table twice: to check it, and for the gains.
fn gain_rate(objective: impl Objective, rows: &Rows<'_>) -> drsub::Result<f64> {
    let options = Options::new().k(1).algorithm(Algorithm::Offline).offline(Offline::Greedy).threads(1);
    let (seconds, found) = timed(5, || maximize(&objective, rows, &options));
    found.map(|_| (16 * rows.len() * rows.width()) as f64 / seconds)
}

pub fn run() -> Outcome {
    let (seconds, count) = timed(300, || pulp::Arch::new().dispatch(MultiplyAdds));
    let memory: Vec<u64> = (0..1 << 26).collect();
    let read = || pulp::Arch::new().dispatch(Read(&memory));
    let (arithmetic, bandwidth) = (count / seconds, (8 * memory.len()) as f64 / timed(30, read).0);
    println!(
        "limits: {:.1} billion single-precision multiply-adds a second; {:.1} GB/s",
        arithmetic / 1e9,
        bandwidth / 1e9
    );

    let (features, clusters) = (generate::features(LEN, 64, 0.3, 0)?, generate::clusters(LEN, 16, 50, 0)?);
    let members =
        |open: &[SparseVector]| open.iter().fold(SparseVector::default(), |all, x| &all | x).support_size();
    let screens = [
        ("features", screen_rate(Features::new(), &features, 100, |open| 64 * open.len())?),
        (
            "linear log-det",
            screen_rate(LogDet::new(Kernel::linear(), 1.0)?, &clusters, 50, |open| 16 * 17 * open.len())?,
        ),
        (
            "rbf log-det",
            screen_rate(LogDet::new(Kernel::rbf(0.005)?, 1.0)?, &clusters, 50, |open| {
                (16 + 4) * members(open)
            })?,
        ),
    ];
    for (name, rate) in screens {
        println!("{name} screen: {:.2} of the arithmetic limit", rate / arithmetic);
    }
    println!("features gains: {:.2} of the bandwidth", gain_rate(Features::new(), &features)? / bandwidth);
    println!(
        "facility location gains: {:.2} of the bandwidth",
        gain_rate(FacilityLocation::new(), &generate::features(8000, 8000, 1.0, 0)?)? / bandwidth
    );
    Ok(())
}
