-- Each channel's rain for each day, by its best method.
-- rain_mm is the sum over the known time, so read it with known_share.
SELECT day, sensor_id, channel, method, rain_mm, max_rain_mm_h, known_share, saturated_share, gain_offset_db
FROM daily
WHERE best
