//! The value of a constraint's left side, kept without drift as terms come and go.

/// A compensated sum (Neumaier 1974). A term of 10¹² that is added and taken away again leaves nothing behind.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    leading: f64,
    compensation: f64,
    /// The sum of the terms' absolute values, which sets the rounding error of their data.
    pub size: f64,
}

impl Sum {
    #[inline]
    pub fn value(self) -> f64 {
        self.leading + self.compensation
    }

    /// With one more term.
    #[inline]
    pub fn plus(self, term: f64) -> Self {
        self.changed(term, 1.0)
    }

    /// With one more term a·b, whose own rounding error a fused multiply-add gives exactly.
    pub fn plus_product(self, a: f64, b: f64) -> Self {
        let product = a * b;
        let sum = self.plus(product);
        Self { compensation: sum.compensation + a.mul_add(b, -product), ..sum }
    }

    /// `limit` less the sum, right to its own last digits however much of the limit cancels.
    pub fn taken_from(self, limit: f64) -> f64 {
        (limit - self.leading) - self.compensation
    }

    /// With the term added if `sign` is 1, and taken away again if it is −1.
    #[inline]
    pub fn changed(self, term: f64, sign: f64) -> Self {
        // Knuth's two-sum gives the rounding error of one addition exactly.
        let change = sign * term;
        let leading = self.leading + change;
        let change_as_rounded = leading - self.leading;
        let lost = (self.leading - (leading - change_as_rounded)) + (change - change_as_rounded);
        Self { leading, compensation: self.compensation + lost, size: self.size + sign * term.abs() }
    }
}

impl FromIterator<f64> for Sum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        terms.into_iter().fold(Self::default(), Self::plus)
    }
}
