-- The network day by day: how much was known, and the rain at its channels.
-- The median leaves out a channel that knows much less of the day than the others, since it would pass for dry.
WITH channels AS (
    SELECT *, known_share >= 0.8 * median(known_share) FILTER (known_share > 0) OVER (PARTITION BY day) AS comparable
    FROM daily_rain
)
SELECT
    day,
    count(DISTINCT sensor_id) FILTER (known_share > 0) AS sensors_reporting,
    avg(known_share) AS known_share,
    median(rain_mm) FILTER (comparable) AS median_rain_mm,
    max(rain_mm) AS max_rain_mm
FROM channels
GROUP BY day
