-- Each sensor's completeness and state for each checked day: complete, partial, set_aside or silent.
-- A sensor is as complete as its worst channel, and is set aside when either gate refused a channel that spoke.
WITH refused AS (SELECT DISTINCT day, sensor_id, channel FROM daily WHERE best AND NOT accepted),
channels AS (
    -- A channel replaced during a day has two rows for it.
    SELECT day, sensor_id, channel, least(1, sum(completeness)) AS completeness, sum(samples) AS samples,
        bool_or(samples > 0 AND NOT accepted) AS failed
    FROM quality
    GROUP BY ALL
)
SELECT day, sensor_id, min(completeness) AS completeness,
    CASE
        WHEN sum(samples) = 0 THEN 'silent'
        WHEN bool_or(failed OR (samples > 0 AND refused.channel IS NOT NULL)) THEN 'set_aside'
        WHEN min(completeness) < 0.9 THEN 'partial'
        ELSE 'complete'
    END AS state
FROM channels LEFT JOIN refused USING (day, sensor_id, channel)
GROUP BY ALL
