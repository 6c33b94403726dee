"""The papers' models fitted to a user's table, as `cuba-hiv fit` does."""
