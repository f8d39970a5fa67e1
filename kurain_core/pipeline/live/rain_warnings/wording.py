"""A warning as a sentence: where, how much, how sure, and what the neighbours say."""

from kurain_core.phrases import counted, printable, some
from kurain_core.pipeline.live.rain_warnings.records import RainWarning


def duration_text(minutes: int) -> str:
    """A duration, such as `90 min` or `6 h`."""
    return f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"


def threshold_text(warning: RainWarning) -> str:
    """A warning's threshold, such as `Flash flood (30 mm in 1 h)`."""
    return printable(f"{warning.name} ({warning.depth_mm:g} mm in {duration_text(warning.minutes)})")


def _where(warning: RainWarning) -> str:
    return f"{warning.kind} {some([warning.place_id])} ({warning.latitude:.4f}, {warning.longitude:.4f})"


def _how_much(warning: RainWarning) -> str:
    reading = warning.reading
    # The unknown ground of an area may be drier than the rest, but a sensor's unknown minutes can only add.
    has_gaps = reading.known_share < 1 and warning.kind == "sensor"
    at_least = "at least " if reading.saturated or has_gaps else ""
    window = f"in the {duration_text(warning.minutes)} to {reading.end:%Y-%m-%d %H:%M} UTC"
    return f"{at_least}{reading.rain_mm:.1f} mm {window}"


def how_sure(warning: RainWarning) -> str:
    """The range of a warning's rain, and why more may have fallen."""
    reading = warning.reading
    if reading.low_mm is None:
        sentences = ["Its range is not known."]
    else:
        upper = "mm or more" if reading.high_mm is None else f"to {reading.high_mm:.1f} mm"
        side = "all above the threshold" if reading.low_mm >= warning.depth_mm else "which reaches below the threshold"
        ending = "" if reading.rain_mm < warning.depth_mm else f", {side}"
        sentences = [f"The 90% range is {reading.low_mm:.1f} {upper}{ending}."]
    if reading.saturated:
        sentences.append("The rain was too heavy to measure in full, so this is a lower bound.")
    if reading.known_share < 1:
        extent = "that time" if warning.kind == "sensor" else "its ground and that time"
        sentences.append(f"These figures cover {reading.known_share:.0%} of {extent}, and the rest is unknown.")
    return " ".join(sentences)


def neighbours_text(warning: RainWarning) -> str:
    """Whether the sensors nearby had heavy rain too."""
    neighbours = warning.neighbours
    if neighbours.verdict == "none":
        return "There is no neighbour to ask."
    count = f"{neighbours.agreeing} of {counted(neighbours.asked, 'sensor')}"
    if warning.state == "over":
        return f"{count} nearby still had heavy rain."
    return f"Neighbours {neighbours.verdict}: {count} nearby had heavy rain too."


def place_sentence(warning: RainWarning) -> str:
    """What is known of a warning at its place, on one line. It does not name the threshold."""
    where = _where(warning)
    evidence = f"{how_sure(warning)} {neighbours_text(warning)}"
    sentences = {
        "crossed": f"At {where}: {_how_much(warning)}. {evidence}",
        "unknown": f"Unknown at {where}: its newest rain is not known, so the warning stays in force. "
        f"It last read {_how_much(warning)}. {evidence}",
        "over": f"Over at {where}: {_how_much(warning)}. {evidence} "
        f"Its highest reading was {warning.highest_mm:.1f} mm.",
        "withdrawn": f"Withdrawn at {where}: this threshold no longer watches it. The rain may go on.",
    }
    return printable(sentences[warning.state])


def sentence(warning: RainWarning) -> str:
    """A whole warning, on one line."""
    return f"{threshold_text(warning)}. {place_sentence(warning)}"
