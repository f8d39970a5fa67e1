"""campaign.toml: every setting, with its default."""

from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from kurain_core.campaign.airflow_settings import AirflowSettings
from kurain_core.campaign.drop_settings import DropSizeSettings
from kurain_core.campaign.freezing_settings import FreezingLevelSettings
from kurain_core.campaign.input_settings import GaugeSettings, SignalSettings
from kurain_core.campaign.law_file import law_name
from kurain_core.campaign.map_settings import MapSettings
from kurain_core.campaign.meteosat_settings import MeteosatSettings
from kurain_core.campaign.presets import PRESETS, with_preset
from kurain_core.campaign.radar_settings import RadarSettings
from kurain_core.campaign.report_settings import ReportSettings
from kurain_core.campaign.section import StrictModel, method_in
from kurain_core.campaign.terrestrial_settings import TerrestrialSettings
from kurain_core.campaign.warning_settings import Threshold, with_distinct_names
from kurain_core.retrieval.baseline.methods import BASELINES
from kurain_core.retrieval.wet_dry.methods import DETECTORS


class QualitySettings(StrictModel):
    """The tests that flag bad samples."""

    power_range_dbm: tuple[float, float] = (-99.0, 20.0)
    """The lowest and highest believable power, in dBm. A sample outside this range is flagged `out_of_range`."""
    snr_range_db: tuple[float, float] = (-9.9, 40.0)
    """The lowest and highest believable signal-to-noise ratio, in dB.

    A sample outside this range is flagged `out_of_range`. But a value from the lower bound down to -30 dB means that
    the receiver has lost its lock on the satellite.
    """
    stuck_minutes: float = Field(60.0, gt=0)
    """How many minutes a receiver may repeat one value before it is flagged `stuck`.

    A receiver with coarse steps may repeat it for longer.
    """
    level_jump_db: float = Field(1.5, gt=0)
    """The smallest step between two quiet levels that is flagged `level_jump`, in dB.

    Such a step is not read as rain.
    """
    outage_drop_db: float = Field(3.0, gt=0)
    """The smallest sudden drop of the level that is flagged `outage`, in dB."""
    sun_radius_deg: float = Field(2.5, ge=0, le=20)
    """A sample is flagged `sun_transit` when the sun is within this angle of the dish's beam, in degrees."""
    expectations: str | None = None
    """A folder with your own Great Expectations suites: `signals.json`, `gauges.json` or `rain.json`.

    For a file that the folder lacks, kurain uses its own suite.
    """

    @field_validator("power_range_dbm", "snr_range_db")
    @classmethod
    def _check_order(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if bounds[0] >= bounds[1]:
            raise ValueError("the lower bound must come first")
        return bounds


class WetDrySettings(StrictModel):
    """How wet minutes are told from dry ones. Terrestrial links have their own method, in `[terrestrial]`."""

    method: str = "lstm"
    """The method that tells a dish's wet minutes from its dry ones.

    `"lstm"` and `"mlp"` are trained models. `"rolling_std"` tests how much the level varies. `"kalman"` compares a fast
    and a slow tracker of the level.
    """
    threshold: float = Field(0.5, gt=0, lt=1)
    """A minute is wet when its probability of rain is at least this. It applies to dishes and to terrestrial links."""
    weights: str | None = None
    """A file of weights for the dishes' `"lstm"`, made by `kurain train`.

    If not set, kurain uses the weights that it ships with.
    """
    deep_fades: bool = True
    """Whether a dish's fade of several dB is always wet, whatever the method says."""
    whole_spells: bool = True
    """Whether a dish's wet spells are judged whole, and not minute by minute.

    A spell must then hold a minute that is surely wet, and it keeps its light start and end. It applies only to
    `"lstm"` with the shipped weights.
    """
    shared_path_m: float = Field(250.0, ge=0, le=5000)
    """Dishes that point the same way and stand within this distance check each other, in metres. 0 turns off every
    check between dishes.
    """

    _known = field_validator("method")(method_in(DETECTORS))


class BaselineSettings(StrictModel):
    """How the baseline is estimated: the level that a channel would have without rain."""

    method: str = "linear"
    """The method that estimates a dish's baseline during rain.

    `"linear"` draws a straight line across each wet spell. `"held"` keeps the last dry level. `"kalman"` keeps the last
    value of a slow tracker. `"ripple"` adds the daily swing from the satellite's orbit to the straight line.
    """
    anchor_minutes: int = Field(10, ge=1, le=180)
    """How many dry minutes are averaged on each side of a wet spell. It applies to dishes and to terrestrial links."""
    long_rain: bool = True
    """Whether to look for rain that lasts ten hours or more, and take its baseline from the days around it."""
    follow_receiver: bool = True
    """Whether the baseline follows changes in the receiver's gain and the satellite's power during rain.

    This needs a radiometer channel.
    """

    _known = field_validator("method")(method_in(BASELINES))


class BlindInterval(StrictModel):
    """A time in which a dish was made to see no satellite, so that its channels differ by the gain offset ΔG alone."""

    sensor_id: str
    """The dish, as `sensors.csv` names it."""
    start: datetime
    """When the interval began, such as `2024-06-01T09:40:00Z`. A time with no zone is UTC."""
    end: datetime
    """When the interval ended. A time with no zone is UTC."""
    kind: Literal["depointing", "absorber"] = "depointing"
    """How the satellite was hidden.

    `"depointing"` means that the dish was turned away. `"absorber"` means that an absorber was held before the LNB. An
    absorber also gives the noise floor of a dish that has no radiometer channel.
    """

    @field_validator("start", "end")
    @classmethod
    def _utc_time(cls, time: datetime) -> datetime:
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("start must come before end")
        return self


class CalibrationSettings(StrictModel):
    """How a dish's gain offset ΔG and its noise floor are found.

    ΔG is the gain of the signal channel less that of the radiometer channel. It shows on a plateau: a time when rain
    hides the satellite fully, so that both levels are flat.
    """

    window_days: int = Field(90, ge=1)
    """How many days, up to and including the day itself, are used to estimate that day's gain offset ΔG."""
    percentile: float = Field(1.0, ge=0, le=50)
    """The percentile, from 0 to 50, that gives the gain offset ΔG.

    It is taken over the days of the window, from each day's smallest difference between the signal and the radiometer.
    """
    plateau_minutes: int = Field(5, ge=3, le=60)
    """How many minutes both channels must stay flat to count as a plateau."""
    plateau_flatness_db: float = Field(0.15, gt=0)
    """The range within which each channel must stay during a plateau, in dB."""
    agreement_db: float = Field(0.2, gt=0)
    """A plateau supports an estimate of the gain offset ΔG if it lies within this distance of it, in dB."""
    max_gain_offset_db: float = Field(6.0, gt=0)
    """The largest believable gain offset ΔG, positive or negative, in dB. A larger estimate is not used."""
    floor_window_days: int = Field(365, ge=1)
    """For how many days a storm counts as evidence of a dish's noise floor."""
    intervals: tuple[BlindInterval, ...] = ()
    """Times when a dish was turned away from the satellite, or had an absorber before it.

    Write each as a `[[calibration.intervals]]` table.
    """


class RetrievalSettings(StrictModel):
    """How a dish's fade is turned into a rain rate."""

    k_r_law: str = "tmatrix"
    """The law that turns attenuation into a rain rate.

    `"tmatrix"` comes from scattering by drops of Marshall-Palmer sizes. `"tropical"`, `"convective"` and `"stratiform"`
    use other drop sizes. `"itu"` is ITU-R P.838-3. You can also name a `.json` file made by `kurain fit-law`.
    """
    noise_floor: bool = True
    """Whether to correct a dish that has no radiometer channel for its noise floor, the lowest level that its receiver
    can show.

    Without the correction, such a dish reads too low in heavy rain.
    """
    wet_antenna: Literal["constant", "rain_dependent"] = "constant"
    """The model of the loss from water on the dish.

    `"constant"` takes `wet_antenna_db` off every fade. With `"rain_dependent"`, the loss grows with the rain rate, up
    to `wet_antenna_max_db`.
    """
    wet_antenna_db: float = Field(0.2, ge=0, le=10)
    """The loss on a wet dish, in dB, when `wet_antenna` is `"constant"`."""
    wet_antenna_max_db: float = Field(0.8, ge=0, le=10)
    """The greatest loss on a wet dish, in dB, when `wet_antenna` is `"rain_dependent"`."""
    fall_speed_aloft: bool = True
    """Whether to allow for drops falling faster in the thin air high up. The same fade then means more rain."""
    rain_cells: bool = True
    """Whether to read a brief, deep fade as a rain cell that is shorter than the path.

    The rate is then that of the cell's core.
    """
    bound_lost_lock: bool = True
    """Whether to give a lower bound for the rain, in place of a gap, while a receiver has lost its lock in a storm."""
    melting_layer: Literal["extra_height", "two_layers"] = "two_layers"
    """The model of the melting snow under the freezing level.

    With `"two_layers"`, rain ends 500 m under the freezing level, and the melting snow above it attenuates more than
    rain. With `"extra_height"`, rain reaches `melting_layer_m` above the freezing level.
    """
    melting_layer_m: float = Field(360.0, ge=0, le=2000)
    """The height added to the freezing level to allow for melting snow, in metres.

    Setting it chooses `melting_layer = "extra_height"`, unless you set `melting_layer` too.
    """
    min_transmissivity: float = Field(0.005, gt=0, lt=1)
    """The smallest share of the signal's power that can be measured through rain.

    A sample below it is flagged `saturated`, and its rain is a lower bound.
    """
    snr_sky_noise_share: float = Field(0.65, ge=0, lt=1)
    """The constant ξ that corrects a signal-to-noise ratio for the noise that rain itself emits (Giannetti et al.
    2017).

    0 turns the correction off.
    """

    _known = field_validator("k_r_law")(law_name)

    @model_validator(mode="before")
    @classmethod
    def _height_implies_its_model(cls, table: Any) -> Any:
        """The table, with `extra_height` as its default if it sets `melting_layer_m`, which only that model needs."""
        if isinstance(table, dict) and "melting_layer_m" in table:
            return {"melting_layer": "extra_height", **table}
        return table


class Settings(StrictModel):
    """All of campaign.toml. Paths in it start from the campaign's folder."""

    name: str | None = Field(None, min_length=1, max_length=200)
    """The campaign's name, which names its DAGs and its report. If not set, it is the name of the folder."""
    preset: str | None = None
    """A set of defaults that follows one paper's methods, such as `"gelbart2025"`.

    A setting that you write yourself still wins.
    """
    store: str = Field("store", min_length=1)
    """Where results are kept: a folder or `s3://bucket/prefix`. The option `--store` overrides it."""
    signals: SignalSettings = SignalSettings()
    """Where the signal files come from, and how to read them."""
    gauges: GaugeSettings = GaugeSettings()
    """Where the rain gauges' files come from, and how to read them."""
    radar: RadarSettings = RadarSettings()
    """Where the radar's files come from, and how to read them."""
    freezing_level: FreezingLevelSettings = FreezingLevelSettings()
    """Where the height of the freezing level comes from."""
    quality: QualitySettings = QualitySettings()
    """The tests that flag bad samples."""
    wet_dry: WetDrySettings = WetDrySettings()
    """How wet minutes are told from dry ones."""
    baseline: BaselineSettings = BaselineSettings()
    """How the level without rain is estimated."""
    calibration: CalibrationSettings = CalibrationSettings()
    """How a dish's gain offset and noise floor are found."""
    retrieval: RetrievalSettings = RetrievalSettings()
    """How a dish's fade is turned into a rain rate."""
    terrestrial: TerrestrialSettings = TerrestrialSettings()
    """The methods for terrestrial links."""
    meteosat: MeteosatSettings = MeteosatSettings()
    """How Meteosat images show where it rains along terrestrial links."""
    drop_sizes: DropSizeSettings = DropSizeSettings()
    """The optional stage that estimates the sizes of raindrops."""
    maps: MapSettings = MapSettings()
    """The maps and the area rain that each run stores."""
    report: ReportSettings = ReportSettings()
    """How reports and maps compare and spread the rain."""
    airflow: AirflowSettings = AirflowSettings()
    """When Airflow runs the campaign, and when its rain counts as late."""
    warnings: tuple[Threshold, ...] = ()
    """The depths of rain at which `kurain now` warns. Write each as a `[[warnings]]` table."""

    _known = field_validator("preset")(method_in(PRESETS))
    _distinct = field_validator("warnings")(with_distinct_names)
    _preset = model_validator(mode="before")(with_preset)

    @property
    def radar_source(self) -> str:
        """Where radar files come from, as the settings write it."""
        return self.radar.source or self.report.radar
