from datetime import date

import pytest

from kurain_core.errors import KurainError
from kurain_core.pipeline.loading import load_campaign
from tests.support.campaigns import DUAL, HEADER, SITE, make_campaign


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"x,a,signal,power,12000,H,{SITE}", "frequency_ghz is '12000', but it should be less than or equal to 30"),
        (f"x,a,signal,power,12,,{SITE}", "polarization is missing"),
        (f"x,a,sky,power,12,H,{SITE}", "role is 'sky'"),
        (f"x,a,radiometer,snr,12,H,{SITE}", "must be power"),
        ("x,a,signal,power,12,H,43.7,5.76,280,170", "west is negative"),
        ("x,a,signal,power,12,H,nan,5.76,280,-5", "latitude is 'nan'"),
        (f"x,a,signal,power,12,5,H,{SITE}", "11 values for 10 columns"),
        (DUAL[0], "already on line 2"),
    ],
)
def test_a_bad_sensor_row_is_named_by_line(tmp_path, row, cause):
    with pytest.raises(KurainError, match=f"sensors.csv, line 4: .*{cause}"):
        load_campaign(make_campaign(tmp_path, channels=[*DUAL, row]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            "[retrieval]\n\nwet_antena_db = 1",
            "line 3: there is no setting retrieval.wet_antena_db. Did you mean wet_antenna_db",
        ),
        ("name = 'x'\n[wet_dry]\nthreshold = 7", "line 3: wet_dry.threshold is 7, but it should be less than 1"),
        ("retrieval.k_r_law = 'mie'", "line 1: .*one of tmatrix, itu"),
        ("name = x", "not valid TOML.*line 1"),
        (
            "[[calibration.intervals]]\nsensor_id = 'roof'\nstart = 2024-06-01T01:00:00Z\nend = 2024-06-01T02:00:00Z\n"
            * 2
            + "kind = 'hand'",
            "line 9: calibration.intervals.kind is 'hand'",
        ),
    ],
)
def test_a_bad_setting_is_named_by_line(tmp_path, settings, message):
    with pytest.raises(KurainError, match=f"campaign.toml.*{message}"):
        load_campaign(make_campaign(tmp_path, settings=settings))


def test_a_secret_put_in_the_settings_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(KurainError) as caught:
        load_campaign(make_campaign(tmp_path, settings="api_key = 'hunter2'"))
    assert "hunter2" not in str(caught.value)


def test_spellings_vary_and_ids_stay_text(tmp_path):
    header = HEADER.replace("polarization", " Polarisation").replace(",", ";")
    campaign = load_campaign(
        make_campaign(tmp_path, header=header, channels=["007;Ku;Signal;SNR;12,5; vertical;43;5;0;-5"])
    )
    (channel,) = campaign.channels
    assert (channel.sensor_id, channel.quantity, channel.frequency_ghz, channel.polarization) == (
        "007",
        "snr",
        12.5,
        "V",
    )


def test_a_point_for_thousands_is_not_taken_for_a_decimal_point(tmp_path):
    make_campaign(tmp_path, header=HEADER.replace(",", ";"), channels=["x;ku;signal;snr;12,5;V;43;5;1.280;-5"])
    with pytest.raises(KurainError, match="line 2: altitude_m is 1"):
        load_campaign(tmp_path)


def test_a_signal_pairs_with_the_radiometer_of_its_polarization(tmp_path):
    rows = [*DUAL, f"roof,c,signal,power,12,V,{SITE}", f"shed,b,radiometer,power,11,V,{SITE}"]
    assert load_campaign(make_campaign(tmp_path, channels=rows)).network_on(date(2024, 6, 1)).radiometer_of == {0: 1}


@pytest.mark.parametrize("last_day", ["2024-06-01", "2024-06-02"])
def test_a_replacement_takes_over_on_its_first_day(tmp_path, last_day):
    rows = [f"{DUAL[0]},,{last_day}", f"{DUAL[0].replace(',12,', ',11,')},2024-06-02,"]
    campaign = load_campaign(make_campaign(tmp_path, channels=rows, header=f"{HEADER},valid_from,valid_to"))
    in_service = [[each.frequency_ghz for each in campaign.network_on(date(2024, 6, day)).channels] for day in (1, 2)]
    assert in_service == [[12], [11]]
