-- Each channel's total by its best methods, and how many days' worth of time was known.
SELECT
    sensor_id,
    channel,
    string_agg(DISTINCT method, ', ' ORDER BY method) AS methods,
    sum(rain_mm) AS rain_mm,
    max(max_rain_mm_h) AS max_rain_mm_h,
    sum(known_share) AS known_days,
    arg_max(gain_offset_db, day) AS latest_gain_offset_db
FROM daily_rain
GROUP BY sensor_id, channel
