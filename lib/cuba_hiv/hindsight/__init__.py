"""Our own work on the papers' models: what the data determine, and how the forecasts fared."""
