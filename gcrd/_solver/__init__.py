"""The estimator: its options, its report and plots, and what it stores."""
