-- Paired rain by the hour, with its counts of wet and dry 10-minute steps.
-- A gauge interval is never split: it goes whole to the step and hour in which it ends.
WITH steps AS (
    SELECT
        gauge_id, sensor_id, channel, method, day,
        ceil(epoch_ms(time) / 600000)::BIGINT AS step,
        bool_or(best) AS best,
        max(distance_km) AS distance_km,
        count(*) AS intervals,
        sum(interval_s)::BIGINT AS seconds,
        sum(gauge_mm) AS gauge_mm,
        sum(link_mm) AS link_mm,
        sum(uncorrected_mm) AS uncorrected_mm
    FROM paired
    GROUP BY ALL
),
judged AS (
    -- Wet is over 0.1 mm/h.
    SELECT *, gauge_mm * 3600 / seconds > 0.1 AS gauge_wet, link_mm * 3600 / seconds > 0.1 AS link_wet FROM steps
)
SELECT
    gauge_id, sensor_id, channel, method, day,
    to_timestamp(ceil(step / 6) * 3600) AS time,
    bool_or(best) AS best,
    max(distance_km) AS distance_km,
    sum(intervals)::BIGINT AS intervals,
    sum(seconds)::BIGINT AS seconds,
    sum(gauge_mm) AS gauge_mm,
    sum(link_mm) AS link_mm,
    sum(uncorrected_mm) AS uncorrected_mm,
    count(*) FILTER (link_wet AND gauge_wet) AS hits,
    count(*) FILTER (link_wet AND NOT gauge_wet) AS false_alarms,
    count(*) FILTER (NOT link_wet AND gauge_wet) AS misses,
    count(*) FILTER (NOT link_wet AND NOT gauge_wet) AS both_dry
FROM judged
GROUP BY ALL
