-- Channels and gauges that were set aside, by day, with the reason.
SELECT day, sensor_id AS name, channel, reason FROM quality WHERE NOT accepted
UNION ALL
SELECT DISTINCT day, sensor_id, channel, reason
FROM daily ANTI JOIN (FROM quality WHERE NOT accepted) USING (day, sensor_id, channel)
WHERE best AND NOT accepted
UNION ALL
SELECT DISTINCT day, gauge_id, NULL, reason FROM gauges WHERE NOT accepted
