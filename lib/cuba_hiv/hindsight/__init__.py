"""Our own work on the four papers' models: what the data determine, and how the forecasts fared."""
