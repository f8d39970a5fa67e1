-- Paired rain by the day, over the time that both instruments cover.
SELECT gauge_id, sensor_id, channel, method, day, sum(seconds) / 3600 AS hours, sum(gauge_mm) AS gauge_mm, sum(link_mm) AS link_mm
FROM paired_hours
GROUP BY ALL
