-- Every sample, by its channel's best method.
SELECT * EXCLUDE (best) FROM retrieve WHERE best
