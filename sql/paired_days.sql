-- Paired rain by the day, over the time that both instruments cover, with the sums that resampling days needs.
WITH rates AS (SELECT *, gauge_mm * 3600 / seconds AS gauge_mm_h, link_mm * 3600 / seconds AS link_mm_h FROM paired_hours)
SELECT
    gauge_id, sensor_id, channel, method, day,
    sum(seconds) / 3600 AS hours, sum(gauge_mm) AS gauge_mm, sum(link_mm) AS link_mm, sum(uncorrected_mm) AS uncorrected_mm,
    sum(hits)::BIGINT AS hits, sum(false_alarms)::BIGINT AS false_alarms,
    sum(misses)::BIGINT AS misses, sum(both_dry)::BIGINT AS both_dry,
    count(*) AS hourly_steps, sum(gauge_mm_h) AS gauge_rates, sum(link_mm_h) AS link_rates,
    sum(gauge_mm_h ^ 2) AS gauge_squares, sum(link_mm_h ^ 2) AS link_squares, sum(gauge_mm_h * link_mm_h) AS products
FROM rates
GROUP BY ALL
