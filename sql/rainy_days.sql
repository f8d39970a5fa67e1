-- Each day of which half or more was compared, as a hit, false, missed or dry. A rainy day has 0.2 mm or more.
WITH judged AS (
    SELECT *, round(gauge_mm, 3) >= 0.2 AS gauge_wet, round(link_mm, 3) >= 0.2 AS link_wet FROM paired_days WHERE hours >= 12
)
SELECT
    gauge_id, sensor_id, channel, method, day, gauge_mm, link_mm,
    CASE WHEN gauge_wet AND link_wet THEN 'hit' WHEN link_wet THEN 'false' WHEN gauge_wet THEN 'missed' ELSE 'dry' END AS outcome
FROM judged
