//! Designing an experiment: which 8 of 3000 runs to make, and how long to make each, when time costs.
//!
//! The programs in `linking/` solve the same problem from C, C++ and Fortran.

use drsub::objective::{Kernel, LogDet, WithCost};
use drsub::{Options, Rows};
use ndarray::Array2;

fn main() -> drsub::Result<()> {
    // Each row holds the five settings of one possible run.
    let runs = Array2::from_shape_fn((3000, 5), |(row, column)| {
        (((row * row * (column + 3) + row * column * column) % 4001) as f64 - 2000.0) / 1024.0
    });
    let information = LogDet::new(Kernel::linear(), 1.0)?;
    let best =
        drsub::maximize(&WithCost::new(information, 1.5)?, &Rows::from(runs), &Options::new().k(8).seed(7))?;
    for (run, length) in best.indices.iter().zip(&best.x) {
        println!("{run} {length}");
    }
    println!("value {}", best.value);
    Ok(())
}
