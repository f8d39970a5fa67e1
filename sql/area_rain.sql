-- Each area's mean rain in each step, with its 90% range. time is the end of the step.
-- The mean is over the covered part of the area, so read it with covered_share. NULL is unknown, not dry.
SELECT day, time, area_id, step_s, rain_mm_h, rain_low_mm_h, rain_high_mm_h, rain_mm, covered_share
FROM area_steps
