//! Averages. Each is absent when there are no values.

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    mean(values.into_iter().map(f64::ln)).map(f64::exp)
}

/// The standard deviation as a share of the mean.
pub fn relative_deviation(values: &[f64]) -> Option<f64> {
    let centre = mean(values.iter().copied())?;
    Some(mean(values.iter().map(|value| (value - centre).powi(2)))?.sqrt() / centre.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages_of_known_values() {
        assert!(geometric_mean([2.0, 8.0]).is_some_and(|mean| (mean - 4.0).abs() < 1e-12));
        assert_eq!(relative_deviation(&[1.0, 3.0]), Some(0.5));
        assert_eq!(mean([]), None);
    }
}
