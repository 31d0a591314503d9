//! The best amount of an element that enters, and its gain there, estimated from one amount.
//!
//! Amounts are in multiples t of that one. A *net* gain is what F rises by, less the price of the constraints it takes.

/// The best amount is sought up to this multiple, and on a parabola from this one.
const MOST: f64 = 3.0;
const LEAST_ON_A_PARABOLA: f64 = 0.2;
/// A curve that starts this many times as steeply as its chord is taken for a power. A parabola that still rises at
/// t = 1 starts at most twice as steeply.
const STEEP_START: f64 = 10.0;
/// 1 − e⁻ᵗ is within 5% of its height after so many times the width that its first slope would take.
const LEVELLING: f64 = 3.0;

/// What is known at t = 1.
pub(super) struct NetGain {
    pub gain: f64,
    pub slope: f64,
    pub price: f64,
    /// The multiple at which the box ends.
    pub most: f64,
}

impl NetGain {
    /// The best multiple, and the net gain there. `slope_at_zero` is F's own, or 0 if that is not known.
    pub fn top(&self, slope_at_zero: f64) -> (f64, f64) {
        let rise = self.gain + self.price;
        let exponent = (self.slope + self.price) / rise;
        let starts_steeply = rise > 0.0 && slope_at_zero > STEEP_START * rise;
        if !(starts_steeply && self.price > 0.0 && (0.0..1.0).contains(&exponent)) {
            return self.top_of_a_parabola();
        }

        // The net gain rise·tᵖ − price·t has the slope 0 at t^(1 − p) = p·rise/price.
        let top = (exponent * rise / self.price).powf((1.0 - exponent).recip());
        // A curve that has levelled off looks like t⁰. But its slope at 0 shows how long it takes to rise.
        let levelled = LEVELLING * rise / slope_at_zero;
        let top = top.max(levelled).min(MOST).min(self.most);
        (top, rise * top.powf(exponent) - self.price * top)
    }

    /// Of gain + slope·(t − 1) − bend·(t − 1)², which is 0 at t = 0.
    fn top_of_a_parabola(&self) -> (f64, f64) {
        let Self { gain, slope, .. } = *self;
        let bend = gain - slope;
        let top = if bend > 0.0 {
            1.0 + 0.5 * slope / bend
        } else if slope > 0.0 {
            MOST
        } else {
            1.0
        };
        let top = top.clamp(LEAST_ON_A_PARABOLA, MOST).min(self.most);
        (top, gain + slope * (top - 1.0) - bend.max(0.0) * (top - 1.0).powi(2))
    }
}
