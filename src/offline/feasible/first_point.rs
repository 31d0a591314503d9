//! A feasible point under k, or with whole values, where no search has come upon one.
//!
//! A mixed-integer program on thousands of coordinates takes minutes, and a few of them nearly always hold a point.

use super::FeasibleSet;
use super::implied::a_point;
use super::linear_program::{Outcome, Support, maximize, maximize_within};
use super::row::Row;
use crate::error::Result;
use crate::offline::effort;
use crate::stop::Stop;

/// The first program has an even sample of this many coordinates, or of twice k for exactly k.
const SAMPLE: usize = 64;

impl FeasibleSet {
    /// Some feasible point, with whole variables as `support` asks. An error names the rows that no point meets.
    pub fn any_point(&self, support: Support<'_>, stop: &Stop) -> Result<Vec<f64>> {
        match self.point_among_few(support, stop)? {
            Some(point) => Ok(point),
            None => a_point(&self.rows, &vec![1.0; self.len], Some((self.k, self.is_exactly, support)), stop),
        }
    }

    /// Searches the sample, with the support of the least point that meets the rows, which is a sparse one.
    fn point_among_few(&self, support: Support<'_>, stop: &Stop) -> Result<Option<Vec<f64>>> {
        let stride = self.len / SAMPLE.max(if self.is_exactly { 2 * self.k } else { 0 });
        if stride < 2 {
            return Ok(None);
        }
        let (rows, spans): (Vec<&Row>, _) = (self.rows.iter().collect(), vec![1.0; self.len]);
        let Outcome::Point(least) = maximize(&rows, &spans, &vec![-1.0; self.len], None, stop)? else {
            return Ok(None);
        };
        let few: Vec<usize> = (0..self.len).filter(|&at| at % stride == 0 || least[at] > 0.0).collect();
        let mut rows: Vec<Row> = self.rows.iter().map(Row::emptied).collect();
        for (place, &at) in few.iter().enumerate() {
            self.column(at)
                .iter()
                .for_each(|&(row, coefficient)| rows[row].entries.push((place, coefficient)));
        }
        let levels: Vec<f64>;
        let support = match support {
            Support::Steps(all) => {
                levels = few.iter().map(|&at| all[at]).collect();
                Support::Steps(&levels)
            }
            other => other,
        };
        let (rows, whole): (Vec<&Row>, _) = (rows.iter().collect(), Some((self.k, self.is_exactly, support)));
        let (nodes, nowhere) = (effort::FEASIBILITY_NODES / 100, vec![0.0; few.len()]);
        let Outcome::Point(found) =
            maximize_within(nodes, &rows, &spans[..few.len()], &nowhere, whole, stop)?
        else {
            return Ok(None);
        };
        let mut point = vec![0.0; self.len];
        few.into_iter().zip(found).for_each(|(at, amount)| point[at] = amount);
        Ok(Some(point))
    }
}
