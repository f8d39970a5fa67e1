import numpy as np
import pytest

from kurain_core.physics.sun import sun_separation_deg


def test_the_solar_position_example_of_reda_and_andreas_2004():
    # Golden, Colorado, 2003-10-17 19:30:30 UTC; 0.016° of their zenith angle is refraction.
    assert sun_separation_deg(1066419030, 39.742476, -105.1786, 90 - 50.11162 - 0.016, 194.34024) < 0.02


def test_a_dish_on_astropys_sun_sees_it():
    from astropy import units
    from astropy.coordinates import AltAz, EarthLocation, get_sun
    from astropy.time import Time
    from astropy.utils import iers

    random = np.random.default_rng(0)
    time_s = random.uniform(1.1e9, 1.7e9, 100)
    latitude, longitude = random.uniform(-70, 70, 100), random.uniform(-180, 180, 100)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        time = Time(time_s, format="unix")
        place = EarthLocation(lat=latitude * units.deg, lon=longitude * units.deg)
        sun = get_sun(time).transform_to(AltAz(obstime=time, location=place))
    assert sun_separation_deg(time_s, latitude, longitude, sun.alt.deg, sun.az.deg).max() < 0.02
    assert sun_separation_deg(time_s, latitude, longitude, 90, 0) == pytest.approx(90 - sun.alt.deg, abs=0.02)


def test_times_broadcast_against_sites():
    separation = sun_separation_deg(np.arange(1440) * 60, [[5], [44]], [[-4], [6]], [[70], [38]], [[120], [170]])
    assert separation.shape == (2, 1440)
    assert separation[1, 600] == pytest.approx(sun_separation_deg(36000, 44, 6, 38, 170))
