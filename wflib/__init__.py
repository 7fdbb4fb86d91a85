"""Wind power forecasting: one data model, one kind of forecaster, one backtest."""
