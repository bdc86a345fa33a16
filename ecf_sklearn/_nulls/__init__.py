"""Ways to get a statistic's distribution under equal covariances."""
