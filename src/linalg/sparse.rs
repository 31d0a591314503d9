//! A sparse matrix in compressed rows, with 32-bit indices, since its products are limited by memory traffic.

/// A row with this many entries is summed in four parts, which the processor overlaps.
const LONG: usize = 16;

#[derive(Clone)]
pub(crate) struct Sparse {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'r> {
    columns: &'r [u32],
    values: &'r [f64],
}

impl Sparse {
    /// With no rows yet, and room for so many rows and entries.
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// Adds an entry to the row that is being written. Its column must be below 2³².
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        debug_assert!(u32::try_from(column).is_ok());
        self.columns.push(column as u32);
        self.values.push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn row(&self, at: usize) -> Row<'_> {
        let span = self.starts[at]..self.starts[at + 1];
        Row { columns: &self.columns[span.clone()], values: &self.values[span] }
    }

    /// Of a matrix with this `width`.
    pub fn transposed(&self, width: usize) -> Self {
        let mut starts = vec![0; width + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..width {
            starts[column + 1] += starts[column];
        }

        let mut ends = starts.clone();
        let mut columns = vec![0; self.entries()];
        let mut values = vec![0.0; self.entries()];
        for at in 0..self.len() {
            for (column, value) in self.row(at).iter() {
                columns[ends[column]] = at as u32;
                values[ends[column]] = value;
                ends[column] += 1;
            }
        }
        Self { starts, columns, values }
    }
}

impl<'r> Row<'r> {
    #[inline]
    pub fn len(self) -> usize {
        self.values.len()
    }

    /// (column, value).
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (usize, f64)> + 'r {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    #[inline]
    pub fn dot(self, x: &[f64]) -> f64 {
        if self.len() >= LONG {
            return self.long_dot(x);
        }
        self.iter().fold(0.0, |sum, (column, value)| sum + value * x[column])
    }

    /// The same with the entries' absolute values.
    #[inline]
    pub fn absolute_dot(self, x: &[f64]) -> f64 {
        self.iter().fold(0.0, |sum, (column, value)| sum + value.abs() * x[column])
    }

    fn long_dot(self, x: &[f64]) -> f64 {
        let (columns, last_columns) = self.columns.as_chunks::<4>();
        let (values, last_values) = self.values.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (columns, values) in columns.iter().zip(values) {
            for part in 0..4 {
                sums[part] += values[part] * x[columns[part] as usize];
            }
        }
        sums.iter().sum::<f64>() + Row { columns: last_columns, values: last_values }.dot(x)
    }
}
