-- Paired rain by the month, over the time that both instruments cover.
SELECT
    gauge_id, sensor_id, channel, method, strftime(day, '%Y-%m') AS month,
    sum(hours) AS hours, sum(gauge_mm) AS gauge_mm, sum(link_mm) AS link_mm
FROM paired_days
GROUP BY ALL
