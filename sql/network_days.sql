-- The network day by day: how much was known, and the rain at its channels.
SELECT
    day,
    count(DISTINCT sensor_id) FILTER (known_share > 0) AS sensors_reporting,
    avg(known_share) AS known_share,
    median(rain_mm) AS median_rain_mm,
    max(rain_mm) AS max_rain_mm
FROM daily_rain
GROUP BY day
