"""The additive model: a sum of terms, each a covariance in space times one in time."""
