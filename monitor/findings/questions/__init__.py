"""What is worked out from a finding only on request: a backtest, a gate, a release plan, an alert's end."""
