//! Figures over rounds.

use std::fmt;

/// The least chance that a [`Ratio`]'s interval holds the true median, given five rounds or more.
const CONFIDENCE: f64 = 0.9;

/// The value that the fraction `at` of `values` lie below, interpolated.
pub fn quantile(values: impl IntoIterator<Item = f64>, at: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let place = values.len().checked_sub(1)? as f64 * at;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}

/// The median of each round's ratio, with a confidence interval.
///
/// The machine changes from one round to the next, so only figures of one round can be divided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    /// The lower end of the interval.
    pub low: f64,
    /// The median.
    pub median: f64,
    /// The upper end.
    pub high: f64,
}

impl Ratio {
    /// Sums up the ratios of one round or more.
    pub fn of(mut rounds: Vec<f64>) -> Option<Self> {
        let median = quantile(rounds.iter().copied(), 0.5)?;
        rounds.sort_by(f64::total_cmp);
        // Each round falls below the true median with a chance of a half, whatever the noise is
        // like. `tail` is the chance that at most `trimmed` do, and `term` that exactly so many do.
        let (count, mut trimmed) = (rounds.len(), 0);
        let mut term = 0.5_f64.powi(count as i32);
        let mut tail = term;
        loop {
            term *= (count - trimmed) as f64 / (trimmed + 1) as f64;
            tail += term;
            if 2.0 * tail > 1.0 - CONFIDENCE || term == 0.0 {
                return Some(Self {
                    low: rounds[trimmed],
                    median,
                    high: rounds[count - 1 - trimmed],
                });
            }
            trimmed += 1;
        }
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { low, median, high } = self;
        write!(f, "{median:.2}×")?;
        if low < high { write!(f, " ({low:.2}–{high:.2})") } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::Ratio;

    #[test]
    fn the_interval_has_the_ranks_of_the_sign_test() {
        let ranks = |count: u8| Ratio::of((1..=count).rev().map(f64::from).collect());
        assert_eq!(ranks(0), None);
        assert_eq!(ranks(1).unwrap().to_string(), "1.00×");
        assert_eq!(ranks(5).unwrap().to_string(), "3.00× (1.00–5.00)");
        assert_eq!(ranks(9).unwrap().to_string(), "5.00× (2.00–8.00)");
        assert_eq!(ranks(20).unwrap().to_string(), "10.50× (6.00–15.00)");
    }
}
