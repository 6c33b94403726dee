"""From a user's files to one table of counts by year. Nothing here needs the modelling core."""
